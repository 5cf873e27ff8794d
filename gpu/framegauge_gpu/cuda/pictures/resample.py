"""Changes of depth and size that the J.247 models and the aligner share."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.pictures.resample import WEIGHT_BITS, area_taps

_KERNELS = Kernels("pictures/resample.cu")


def to_8_bit(planes: Array, depth: int) -> Array:
    if depth == 8:
        return planes
    _, height, width = planes.shape
    narrow: Array = cupy.empty(planes.shape, np.uint8)
    _KERNELS.launch("round_to_8_bit", tiles(*planes.shape), planes, width, height, depth - 8, narrow)
    return narrow


def repeat_chroma(planes: Array, step_x: int, step_y: int, width: int, height: int) -> Array:
    frames, rows, columns = planes.shape
    repeated: Array = cupy.empty((frames, height, width), planes.dtype)
    _KERNELS.launch(
        "repeat_chroma", tiles(*repeated.shape), planes, columns, rows, step_x, step_y, width, height, repeated
    )
    return repeated


def area_reduce(
    planes: Array, depth: int, step_x: int, step_y: int, extent: tuple[int, int], size: tuple[int, int]
) -> Array:
    frames, height, width = planes.shape
    rows, row_weights = constant(planes, _by_tap, extent[1], size[1], step_y)
    columns, column_weights = constant(planes, _by_tap, extent[0], size[0], step_x)
    taps = (rows, row_weights, len(rows), columns, column_weights, len(columns))
    shift = 2 * WEIGHT_BITS + depth - 8
    reduced: Array = cupy.empty((frames, size[1], size[0]), np.uint8)
    _KERNELS.launch("area_reduce", tiles(*reduced.shape), planes, width, height, *taps, shift, *size, reduced)
    return reduced


def _by_tap(extent: int, reduced: int, step: int) -> tuple[Array, ...]:
    """So that a warp's cells read neighbouring entries."""
    return tuple(np.ascontiguousarray(table.T) for table in area_taps(extent, reduced, step))
