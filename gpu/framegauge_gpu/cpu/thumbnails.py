"""Small copies of frames."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.thumbnails import fine_mean


def box_means(planes: Array, depth: int, box_x: int, box_y: int) -> Array:
    totals = np.empty((len(planes), planes.shape[1] // box_y, planes.shape[2] // box_x), np.int64)
    _box_sums(readonly(planes), box_x, box_y, np.empty(planes.shape[2], np.uint32), totals)
    return fine_mean(totals, box_x * box_y, depth)


@jit
def _box_sums(planes: Array, box_x: int, box_y: int, strip: Array, totals: Array) -> None:
    for frame in range(totals.shape[0]):
        for row in range(totals.shape[1]):
            for x in range(strip.size):
                strip[x] = 0
            for y in range(row * box_y, (row + 1) * box_y):
                line = planes[frame, y]
                for x in range(line.size):
                    strip[x] += line[x]
            out = totals[frame, row]
            for column in range(out.size):
                total = np.int64(0)
                for x in range(column * box_x, (column + 1) * box_x):
                    total += strip[np.uint32(x)]
                out[column] = total
