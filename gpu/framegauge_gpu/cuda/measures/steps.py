"""Steps between neighbouring pixels, from which blockiness is made."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles

_KERNELS = Kernels("measures/steps.cu")


def step_sums(src: Array, pvs: Array, column_is_boundary: Array, row_is_boundary: Array) -> Array:
    _, height, width = src.shape
    arguments = (src, pvs, width, height, column_is_boundary, row_is_boundary)
    return _KERNELS.integer_sums("step_sums", tiles(*src.shape), 4, *arguments)
