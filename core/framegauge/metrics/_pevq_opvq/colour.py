"""The curves that match the PVS's histograms to the SRC's: J.247 B.1.6 and B.1.9."""

import numpy as np

from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import LEVELS

SPARSE_SHARE = 0.0008
LUMA_STEP_LIMIT = 50


def correction_curve(src_counts: Array, pvs_counts: Array, *, chroma: bool) -> Array:
    """The SRC level for each PVS level, as 256 uint8 that never fall.

    It is built outward from the PVS's median, where the match is surest.
    """
    matched = _matched_levels(src_counts, pvs_counts)
    src_sparse, pvs_sparse = (counts < SPARSE_SHARE * counts.sum() for counts in (src_counts, pvs_counts))
    median = int(np.searchsorted(np.cumsum(pvs_counts), pvs_counts.sum() / 2))
    curve = {median: int(matched[median])}
    for direction, end in ((1, LEVELS), (-1, -1)):
        for level in range(median + direction, end, direction):
            last = curve[level - direction]
            if pvs_sparse[level] and src_sparse[_level(last + direction)]:
                step = 1
            else:
                step = max(direction * (int(matched[level]) - last), 0)
            if not chroma:
                step = min(step, LUMA_STEP_LIMIT)
            elif curve.get(level - 2 * direction) == last:
                step = max(step, 1)  # a slope of at least ½ keeps false colour on a grey source in sight
            curve[level] = _level(last + direction * step)
    return np.array([curve[level] for level in range(LEVELS)], np.uint8)


def _matched_levels(src_counts: Array, pvs_counts: Array) -> Array:
    """J.247 (B-60): for each PVS level, the SRC level that has the same rank as its middle pixel."""
    ranks = (np.cumsum(pvs_counts) - pvs_counts / 2) / pvs_counts.sum()
    levels: Array = np.searchsorted(np.cumsum(src_counts) / src_counts.sum(), ranks)
    return levels


def _level(value: int) -> int:
    return min(max(value, 0), LEVELS - 1)
