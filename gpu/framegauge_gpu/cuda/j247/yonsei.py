"""The per-pixel work of J.247 Annex D, on uint8 luma."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.levels import LEVELS
from framegauge_gpu.reference.j247.yonsei import AXIS_TANGENT, EDGE_THRESHOLD, R_MIN, SHIFTS

_KERNELS = Kernels("j247/yonsei.cu")


def edge_mask(src: Array, border: int, least: int) -> Array:
    frames, height, width = src.shape
    rows, columns = height - 2 * border, width - 2 * border
    mask: Array = cupy.empty((frames, rows, columns), np.uint8)
    grid = tiles(*mask.shape)
    counts = _KERNELS.integer_sums("edge_magnitudes", grid, LEVELS, src, width, height, border, EDGE_THRESHOLD, mask)
    _KERNELS.launch("threshold_edges", grid, mask, columns, rows, counts, EDGE_THRESHOLD, least)
    return mask


def edge_mse(src: Array, pvs: Array, mask: Array, border: int) -> Array:
    _, height, width = src.shape
    sums = _KERNELS.integer_sums("edge_error_sums", tiles(*mask.shape), 2, src, pvs, mask, width, height, border)
    mse: Array = sums[:, 0] / sums[:, 1]
    return mse


def hv_changes(src: Array, pvs: Array, border: int) -> Array:
    frames, height, width = src.shape
    grid = tiles(frames, height - 2 * border, width - 2 * border)
    return _KERNELS.float_sums("hv_changes", grid, 4, src, pvs, width, height, border, R_MIN, AXIS_TANGENT)


def sample_errors(pvs: Array, places: Array, lumas: Array, candidates: Array) -> Array:
    (frames, height, width), count = pvs.shape, candidates.shape[1]
    errors: Array = cupy.empty((frames, count, len(SHIFTS)), np.int64)
    shifts = constant(pvs, np.array, SHIFTS, np.int32)
    arguments = (pvs, width, height, places, lumas, places.shape[1], candidates, shifts, errors)
    _KERNELS.launch("sample_errors", (count, 1, frames), *arguments)
    return errors
