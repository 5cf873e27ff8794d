"""Changes of depth and size that the J.247 models and the aligner share."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.resample import WEIGHT_BITS, area_taps


def area_reduce(
    planes: Array, depth: int, step_x: int, step_y: int, extent: tuple[int, int], size: tuple[int, int]
) -> Array:
    reduced = np.empty((len(planes), size[1], size[0]), np.uint8)
    rows, row_weights = area_taps(extent[1], size[1], step_y)
    columns, column_weights = area_taps(extent[0], size[0], step_x)
    shift = 2 * WEIGHT_BITS + depth - 8
    _area_reduce(readonly(planes), rows, row_weights, columns, column_weights, shift, reduced)
    return reduced


@jit
def _area_reduce(
    planes: Array,
    rows: Array,
    row_weights: Array,
    columns: Array,
    column_weights: Array,
    shift: int,
    reduced: Array,
) -> None:
    strip = np.empty(planes.shape[2], np.int32)
    for frame in range(planes.shape[0]):
        for y in range(rows.shape[0]):
            strip[:] = 0
            for tap in range(rows.shape[1]):
                line, weight = planes[frame, rows[y, tap]], row_weights[y, tap]
                for x in range(line.size):
                    strip[x] += np.int32(line[x]) * weight
            for x in range(columns.shape[0]):
                cell = 1 << (shift - 1)
                for tap in range(columns.shape[1]):
                    cell += strip[np.uint32(columns[x, tap])] * column_weights[x, tap]
                reduced[frame, y, x] = min(cell >> shift, 255)
