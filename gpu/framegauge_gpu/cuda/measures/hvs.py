"""PSNR-HVS's error."""

import cupy

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, sum_last_axis, warp_blocks
from framegauge_gpu.reference.measures.hvs import BLOCK, block_count, weight_table

_KERNELS = Kernels("measures/hvs.cu")


def weighted_error(src: Array, pvs: Array, shape: tuple[int, int], plane: int) -> Array:
    (frames, height, width), (down, across) = src.shape, map(block_count, shape)
    arguments = src, pvs, width, height, across, down, constant(src, weight_table, plane)
    sums = cupy.zeros((frames, down))
    for _ in range(2):  # exactly, and then rounded
        exact, sums = sums, cupy.empty((frames, down))
        _KERNELS.launch("sum_rows", (warp_blocks(down), 1, frames), *arguments, exact, sums)
    return sum_last_axis(sums) / (down * across * BLOCK**2)
