"""The parts of the picture's score beside coding. Each feature has a dead zone, in which ordinary encodes lie.

The weights of `noise`, `blocks` and `chroma_edges` are fitted to rated stills. No viewers checked the others:
- `chroma_error` and `contours` rank swapped chroma, and bands of 4 levels, against a coarse encode as VMAF v1 does.
- `added_cambi` starts where Netflix says that banding annoys. CAMBI sees only steps of up to one level, so its weight
  is small, or finer bands would cost more than coarser ones.
- `flashes` gives a DMOS of 2.5 to 21 levels in every frame: ITU-R BT.1702's harmful 20 cd/m², on a display of 200.
"""

from collections.abc import Mapping

import numpy as np

from framegauge.metrics.dmos.coefficients import Coefficients
from framegauge.metrics.dmos.picture import visibility
from framegauge_gpu import Array

PARTS = {
    "colour": ("chroma_error", "chroma_edges"),
    "structure": ("noise", "blocks"),
    "banding": ("contours", "added_cambi"),
    "flicker": ("flashes",),
}
"""Each one's features."""
HIDDEN_BY_MOTION = ("chroma_edges", "noise", "blocks", "contours")
"""Motion widens their dead zones. It hides them, and ordinary encodes of a fast scene have more of them."""
SEEN_FROM_AFAR = ("chroma_error", "flashes")


def squared_damage(
    fit: Coefficients, features: Mapping[str, Array], motion: Array | float, distance_ratio: float
) -> dict[str, Array]:
    """Of each part, for each frame. The coefficients are those for a still scene at the default distance."""
    usual = visibility(fit.picture, 0, 1)
    widening, nearness = usual / visibility(fit.picture, motion, 1), visibility(fit.picture, 0, distance_ratio) / usual

    def term(name: str) -> Array:
        dead_zone, power, weight = fit.faults[name]
        beyond = np.maximum(features[name] - dead_zone * (widening if name in HIDDEN_BY_MOTION else 1), 0)
        squared: Array = weight * beyond**power * (1 if name in SEEN_FROM_AFAR else nearness**2)
        return squared

    return {part: np.sum([term(name) for name in names], axis=0) for part, names in PARTS.items()}


def fault_quality(squared: Array) -> Array:
    quality: Array = np.exp(-np.sqrt(squared))
    return quality


def pooled_quality(squared: Array, weights: Array) -> float:
    """By the RMS of the frames' losses, so that a short fault counts for more than its share of the time."""
    return 1 - float(np.sqrt(np.average((1 - fault_quality(squared)) ** 2, weights=weights)))


def joined(coding: Array | float, faults: Array | float) -> Array:
    """Two qualities as one. Their damages add in squares, so a slight fault costs little beside coarse coding."""
    with np.errstate(divide="ignore"):
        quality: Array = np.exp(-np.hypot(np.log(coding), np.log(faults)))
    return quality
