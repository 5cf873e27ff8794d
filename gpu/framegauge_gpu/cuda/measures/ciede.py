"""The colour difference CIEDE2000."""

import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.measures import ciede

_KERNELS = Kernels("measures/ciede.cu")


def mean_difference(
    src_y: Array,
    src_cb: Array,
    src_cr: Array,
    pvs_y: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    depth: int,
    step_x: int,
    step_y: int,
) -> Array:
    _, height, width = src_y.shape
    pictures = src_y, src_cb, src_cr, pvs_y, pvs_cb, pvs_cr, width, height, depth, step_x, step_y
    sums = _KERNELS.float_sums("sum_differences", tiles(*src_y.shape), 1, *pictures, constant(src_y, _constants))
    means: Array = sums[:, 0] / (width * height)
    return means


def _constants() -> Array:
    to_rgb = ciede.RED_V, ciede.GREEN_U, ciede.GREEN_V, ciede.BLUE_U
    srgb = ciede.SRGB_KNEE, ciede.SRGB_SLOPE, ciede.SRGB_OFFSET, ciede.SRGB_GAMMA
    lab = ciede.LAB_KNEE, ciede.LAB_SLOPE, ciede.K_L, ciede.K_C, ciede.K_H
    return np.array([*to_rgb, *srgb, *lab, *ciede.RELATIVE_XYZ.flat], np.float32)
