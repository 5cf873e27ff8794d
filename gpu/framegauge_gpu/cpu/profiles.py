"""The means of a frame's columns and rows."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.cpu.thumbnails import box_means
from framegauge_gpu.reference.thumbnails import fine_mean


def column_means(planes: Array, depth: int, strips: int) -> Array:
    rows = planes.shape[1] // strips
    return box_means(planes, depth, 1, rows)[:, :strips]


def row_means(planes: Array, depth: int, strips: int) -> Array:
    totals, columns = np.empty((len(planes), strips, planes.shape[1]), np.uint32), planes.shape[2] // strips
    _row_sums(readonly(planes), columns, totals)
    return fine_mean(totals, columns, depth)


@jit
def _row_sums(planes: Array, columns: int, totals: Array) -> None:
    for frame in range(totals.shape[0]):
        for y in range(totals.shape[2]):
            for strip in range(totals.shape[1]):
                line = planes[frame, y, strip * columns : (strip + 1) * columns]
                total = np.uint32(0)
                for x in range(line.size):
                    total = np.uint32(total + np.uint32(line[x]))
                totals[frame, strip, y] = total
