"""From features to DMOS. It sees no pixels, so it scores libvmaf's stored features as it does ours."""

from dataclasses import dataclass

import numpy as np

from framegauge.metrics._j247.windows import cut_windows
from framegauge.metrics.dmos.coefficients import Coefficients
from framegauge.metrics.dmos.picture import Features, picture_quality, scene_motion
from framegauge.metrics.dmos.playback import Playback
from framegauge_gpu import Array


@dataclass(frozen=True)
class ScoredWindow:
    periods: slice
    dmos: float
    picture: float
    """The DMOS that it would have in perfect time."""
    time: float
    """The DMOS that it would have with perfect pictures."""
    motion: float


def as_dmos(quality: Array) -> Array:
    dmos: Array = 1 + 4 * quality
    return dmos


def score_windows(
    fit: Coefficients, playback: Playback, features: Features, motion: Array, remoteness: float
) -> list[ScoredWindow]:
    """`features` and `motion` have an entry for each period of `playback`. The video's DMOS is the windows' mean."""
    smoothness, windows = playback.smoothness(fit.time), []
    for window in cut_windows(len(playback), playback.fps):
        # A held picture weighs no more than it is worth, or a freeze on a good one would raise the picture's part.
        weights = playback.seconds[window] * smoothness[window]
        own, scene = Features(*(feature[window] for feature in features)), scene_motion(motion[window])
        picture = np.average(picture_quality(fit.picture, own, scene, remoteness), weights=weights)
        time = playback.quality(fit.time, window, smoothness)
        together, picture_alone, time_alone = as_dmos(np.array([picture * time, picture, time])).tolist()
        windows.append(ScoredWindow(window, together, picture_alone, time_alone, scene))
    return windows
