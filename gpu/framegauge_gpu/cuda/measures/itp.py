"""The colour difference ΔE ITP of ITU-R BT.2124."""

import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, sum_last_axis, tiles
from framegauge_gpu.reference.measures.itp import (
    ITP_FROM_LMS,
    JND_SCALE,
    LMS_FROM_RGB,
    LUMINANCE,
    curve_tables,
)

_KERNELS = Kernels("measures/itp.cu")


def delta_e_itp(
    src_y: Array,
    src_cb: Array,
    src_cr: Array,
    pvs_y: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    to_rgb: Array,
    hlg: bool,
    step_x: int,
    step_y: int,
) -> Array:
    _, height, width = src_y.shape
    pictures = src_y, src_cb, src_cr, pvs_y, pvs_cb, pvs_cr, width, height, step_x, step_y
    colours = to_rgb, constant(src_y, _matrices), constant(src_y, _steps, hlg), int(hlg)
    partials = _KERNELS.partial_sums("delta_e_itp", tiles(*src_y.shape), 1, *pictures, *colours)
    return sum_last_axis(partials, times=JND_SCALE / (width * height))[:, 0]


def _steps(hlg: bool) -> Array:
    """Each entry beside its rise to the next, so that one load fetches both."""
    tables = curve_tables(hlg)
    return np.stack([tables, np.diff(tables, append=tables[:, -1:])], axis=-1)


def _matrices() -> Array:
    return np.vstack([LMS_FROM_RGB, ITP_FROM_LMS, LUMINANCE]).astype(np.float32)
