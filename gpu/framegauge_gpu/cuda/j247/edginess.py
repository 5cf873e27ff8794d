"""The distortion indicators of J.247 B.1.10."""

import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, sum_last_axis, tiles
from framegauge_gpu.reference.j247.edginess import CHANGE_LIMIT, centre_weights

_KERNELS = Kernels("j247/edginess.cu")


def luma_edginess_change(src: Array, pvs: Array, border: int) -> Array:
    _, height, width = src.shape
    return _weighted_mean("luma_change", (src, pvs), width, height, border) ** 0.2


def chroma_edginess_change(
    src_cb: Array,
    src_cr: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    step_x: int,
    step_y: int,
    extent: tuple[int, int],
    border: int,
) -> Array:
    _, rows, columns = src_cb.shape
    planes = (src_cb, src_cr, pvs_cb, pvs_cr)
    return _weighted_mean("chroma_change", planes, *extent, border, (columns, rows, step_x, step_y))


def motion_change(src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int) -> tuple[Array, Array]:
    frames, height, width = src.shape
    rows, columns = height - 2 * border, width - 2 * border
    arguments = (src, pvs, src_before, pvs_before, width, height, border)
    partials = _KERNELS.partial_sums("motion_change", tiles(frames, rows, columns), 2, *arguments)
    means = sum_last_axis(partials, times=1 / (rows * columns))
    return means[:, 0], means[:, 1] ** 0.2


def _weighted_mean(
    kernel: str, planes: tuple[Array, ...], width: int, height: int, border: int, stored: tuple[int, ...] = ()
) -> Array:
    rows, columns = height - 2 * border, width - 2 * border
    weights = (constant(planes[0], _weights, length) for length in (columns, rows))
    arguments = (*planes, *stored, width, height, border, np.float32(CHANGE_LIMIT), *weights)
    return _KERNELS.float_sums(kernel, tiles(len(planes[0]), rows, columns), 1, *arguments)[:, 0]


def _weights(length: int) -> Array:
    return centre_weights(length).astype(np.float32)
