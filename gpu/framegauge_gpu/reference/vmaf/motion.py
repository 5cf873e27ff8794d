"""How much a picture changes from one frame to the next."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.vmaf.lowpass import levels, smooth_across, smooth_down

MOTION_FILTER = 2
"""VMAF's motion takes the filter of this scale of VIF."""


def smoothed_change(now: Array, before: Array, depth: int) -> Array:
    """VMAF's motion: the mean magnitude of each frame's smoothed difference from the one before, in 8-bit levels."""
    difference = levels(now, depth) - levels(before, depth)
    means: Array = abs(smooth_across(smooth_down(difference, MOTION_FILTER), MOTION_FILTER)).mean(axis=(1, 2))
    return means


def temporal_deviation(now: Array, before: Array, border: int) -> Array:
    """J.247 (B-22): the standard deviation of each frame's difference from the one before, inside a border."""
    xp = array_module(now)
    inside = (slice(None), slice(border, now.shape[1] - border), slice(border, now.shape[2] - border))
    difference = now[inside].astype(xp.int64) - before[inside]
    pixels = difference.shape[1] * difference.shape[2]
    return deviation_from_sums(difference.sum(axis=(1, 2)), (difference * difference).sum(axis=(1, 2)), pixels)


def deviation_from_sums(total: Array, squares: Array, count: int) -> Array:
    xp = array_module(total)
    mean = total / count
    deviation: Array = xp.sqrt(xp.maximum(squares / count - mean * mean, 0.0))
    return deviation
