"""Structure that the PVS has and the SRC lacks."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import TILE, Kernels, sum_last_axis, warp_blocks
from framegauge_gpu.reference.measures.added import BLOCK, steps_measured

_KERNELS = Kernels("measures/added.cu")


def added_steps(src: Array, pvs: Array, depth: int, masking: float, most: float, every: int) -> Array:
    (frames, height, width), squared_level = src.shape, 4 ** (depth - 8)
    grid = -(-(width - 1) // TILE), warp_blocks(-(-(height - 1) // (BLOCK * every))), frames
    arguments = src, pvs, width, height, np.float32(masking * squared_level), np.float32(most**2 * squared_level), every
    partials = _KERNELS.partial_sums("added_steps", grid, 1, *arguments)
    return sum_last_axis(partials, times=0.5 / (squared_level * steps_measured(height, width, every)))[:, 0]
