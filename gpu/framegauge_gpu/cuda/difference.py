"""Sums over the difference between two stacks of planes."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles

_KERNELS = Kernels("difference.cu")


def squared_error(src: Array, pvs: Array) -> Array:
    _, height, width = src.shape
    return _KERNELS.integer_sums("squared_error", tiles(*src.shape), 1, src, pvs, width, height)[:, 0]
