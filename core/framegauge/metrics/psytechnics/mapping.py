"""The quality integration function (J.247 C.5.7)."""

from collections.abc import Mapping

import numpy as np

from framegauge_gpu import Array

INDICATORS = ("pyr_snr1", "pyr_snr2", "edge_error", "blur", "block_dist", "spatial_comp", "t1", "skip")

# Tables C.5 to C.7
WEIGHTS = {
    "qcif": (0.359501, -0.268847, -2.14558, -0.0182121, -0.000862422, 0.0130037, 0.100673, 0.156619),
    "cif": (0.0865316, 0.0516083, -1.87902, -0.00286291, -0.00128058, 0.0320282, 0.18545, 0.177194),
    "vga": (0.310165, -0.210169, -5.37116, -0.00312647, -0.00358783, 0.00749104, 0.150466, 0.365469),
}
K = {"qcif": -0.657666, "cif": -6.00357, "vga": -2.70389}

LONG_FREEZE_SECONDS = 0.5
"""From this length `freeze_ceiling` applies. The static test finds shorter freezes in good encodes of slow scenes."""
TOLERATED_STALE_SHARE = 0.2


def dmos(format: str, indicators: Mapping[str, Array | float]) -> Array:
    """Only clipped: the annex's "if under 1, add 1" would score the worst videos above better ones."""
    terms = [indicators[name] * weight for name, weight in zip(INDICATORS, WEIGHTS[format], strict=True)]
    clipped: Array = np.clip(sum(terms, K[format]), 1, 5)
    return clipped


def freeze_ceiling(format: str, t1: float) -> float:
    """5, less what a freeze costs. Good video sums to well over 5, where the clip alone would hide a stall."""
    return 5 - WEIGHTS[format][INDICATORS.index("t1")] * (5 - t1)


def stale_ceiling(pictures: float, stale_share: float) -> float:
    """From the rating of the pictures as they first appear down to 1, as the share of stale steps grows to all.

    The annex takes at most 0.75 off for freezes, and sees little of a slideshow where the SRC moves little.
    """
    return 1 + (pictures - 1) * (1 - stale_share) / (1 - TOLERATED_STALE_SHARE)
