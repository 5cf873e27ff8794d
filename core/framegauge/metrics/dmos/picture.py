"""The part of the score for coding and scaling: a quality from 0 to 1 for each frame."""

from typing import NamedTuple

import numpy as np

from framegauge.metrics.dmos.coefficients import Picture
from framegauge_gpu import Array

FITTED_FPS = 60
MOTION_EXPONENT = 0.72
"""The change between frames grows with this power of the time between them: the mean of six clips' own."""
MASKING_MOTION = 4.0
"""A scene with this much motion has lost most of the extra visibility of a still one."""
FITTED_LINES, FITTED_HEIGHTS = 2160, 1.5
GROSS_ERROR = 900.0
"""A mean squared error in 8-bit levels, 18.6 dB, that is bad whatever the other features say. It is not fitted."""
OVERSHOOT_COUNTED, OVERSHOOT_PER_LOSS = 0.01, 0.3
"""ADM's overshoot counts up to the first, and the second times its loss: more than coding alone leaves. Not fitted."""


class Features(NamedTuple):
    """An entry for each frame, all of the luma."""

    adm2: Array
    vif_scale3: Array
    """Both with the gain limit of NEG."""
    mse: Array
    """In 8-bit levels."""
    adm2_overshoot: Array
    vif_overshoot: Array
    """What each has more without that limit, for detail and contrast that are stronger than the SRC's."""


def motion_at_fitted_rate(change: Array, seconds: Array | float) -> Array:
    """The SRC's change over so many seconds, as it would be from one frame to the next at FITTED_FPS."""
    scaled: Array = change / (FITTED_FPS * seconds) ** MOTION_EXPONENT
    return scaled


def scene_motion(motion: Array) -> float:
    """Midway between a scene's usual motion and its fast moments, at FITTED_FPS."""
    return float(np.percentile(motion, (50, 95)).mean())


def default_distance(lines: int) -> float:
    """In picture heights: where a pixel looks as large as it did to most of the viewers."""
    return FITTED_HEIGHTS * FITTED_LINES / lines


def visibility(fit: Picture, motion: Array | float, distance_ratio: Array | float) -> Array:
    """`motion` is the scene's, and `distance_ratio` the viewer's distance over the default one."""
    factor: Array = (1 + fit.stillness_gain * np.exp(-motion / MASKING_MOTION)) / distance_ratio**fit.distance_exponent
    return factor


def coding_quality(fit: Picture, features: Features, motion: Array | float, distance_ratio: Array | float) -> Array:
    lost_detail = _lost(features.adm2, _counted_overshoot(features))
    lost_information = _lost(features.vif_scale3, features.vif_overshoot)
    damage = fit.detail_weight * lost_detail + fit.fidelity_weight * lost_information**1.5
    # ADM and VIF hardly see what is added to a flat area, or a change of brightness.
    quality = np.exp(-damage * visibility(fit, motion, distance_ratio) - (features.mse / GROSS_ERROR) ** 2)
    return np.where(features.mse == 0, 1.0, quality)  # their rounding leaves equal pictures just short of 1


def _lost(kept: Array, overshoot: Array) -> Array:
    """Too much counts as too little does. If it counted for more, dimming an encode would raise its score."""
    lost: Array = np.maximum(1 - kept + np.maximum(overshoot, 0), 0)
    return lost


def _counted_overshoot(features: Features) -> Array:
    """ADM sees overshoot only in detail that keeps its direction to 1°, which a little noise upsets.

    So if all of it counted, noise or coarser coding would raise a sharpened picture's score.
    """
    most = OVERSHOOT_COUNTED + OVERSHOOT_PER_LOSS * np.maximum(1 - features.adm2, 0)
    counted: Array = np.minimum(features.adm2_overshoot, most)
    return counted
