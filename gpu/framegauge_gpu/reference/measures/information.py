"""Spatial and temporal information, as ITU-T P.910 defines them."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.sobel import sobel


def spatial_information(planes: Array, levels: Array) -> Array:
    """Each frame's standard deviation of the Sobel magnitude. A sample's value is its entry in the float64 `levels`."""
    across, down = sobel(_looked_up(planes, levels))
    deviation: Array = array_module(planes).sqrt(across * across + down * down).std(axis=(1, 2))
    return deviation


def temporal_information(now: Array, before: Array, levels: Array) -> Array:
    """The standard deviation of each frame's difference from the one before."""
    deviation: Array = (_looked_up(now, levels) - _looked_up(before, levels)).std(axis=(1, 2))
    return deviation


def _looked_up(planes: Array, levels: Array) -> Array:
    """A damaged file can hold samples above its depth's peak."""
    values: Array = levels[array_module(planes).minimum(planes, len(levels) - 1)]
    return values
