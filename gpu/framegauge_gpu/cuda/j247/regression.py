"""What a regression of the SRC's luma on the PVS's needs."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.levels import LEVELS

_KERNELS = Kernels("j247/regression.cu")


def sums_by_level(src: Array, pvs: Array) -> Array:
    frames, height, width = src.shape
    sums = _KERNELS.integer_sums("sums_by_level", tiles(*src.shape), 3 * LEVELS, src, pvs, width, height)
    return sums.reshape(frames, 3, LEVELS)
