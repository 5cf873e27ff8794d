"""Sums over the difference between two stacks of planes."""

from framegauge_gpu.arrays import Array, array_module


def squared_error(src: Array, pvs: Array) -> Array:
    """Each frame's sum of squared differences, exact, as int64."""
    difference = src.astype(array_module(src).int64) - pvs
    total: Array = (difference * difference).sum(axis=(1, 2))
    return total
