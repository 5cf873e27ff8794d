"""The means of a frame's columns and rows."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.cpu.pictures.thumbnails import box_means, mean_in_steps


def column_means(planes: Array, depth: int, strips: int) -> Array:
    rows = planes.shape[1] // strips
    return box_means(planes, depth, 1, rows)[:, :strips]


def row_means(planes: Array, depth: int, strips: int) -> Array:
    means, columns = np.empty((len(planes), strips, planes.shape[1]), np.uint16), planes.shape[2] // strips
    _row_means(readonly(planes), columns, columns << (depth - 8), means)
    return means


@jit
def _row_means(planes: Array, columns: int, divisor: int, means: Array) -> None:
    for frame in range(means.shape[0]):
        for y in range(means.shape[2]):
            for strip in range(means.shape[1]):
                line = planes[frame, y, strip * columns : (strip + 1) * columns]
                total = np.uint32(0)
                for x in range(line.size):
                    total = np.uint32(total + np.uint32(line[x]))
                means[frame, strip, y] = mean_in_steps(int(total), divisor)
