"""Sums over the difference between two stacks of planes."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import THREADS, Kernels

_KERNELS = Kernels("measures/difference.cu")
_BLOCK_SAMPLES = 64 * THREADS


def squared_error(src: Array, pvs: Array) -> Array:
    frames, height, width = src.shape
    grid = (-(-height * width // _BLOCK_SAMPLES), 1, frames)
    return _KERNELS.integer_sums("squared_error", grid, 1, src, pvs, height * width)[:, 0]
