"""How much a picture changes from one frame to the next."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.motion import deviation_from_sums


def temporal_deviation(now: Array, before: Array, border: int) -> Array:
    total, squares = np.zeros((2, len(now)), np.int64)
    _difference_sums(readonly(now), readonly(before), border, total, squares)
    return deviation_from_sums(total, squares, (now.shape[1] - 2 * border) * (now.shape[2] - 2 * border))


@jit
def _difference_sums(now: Array, before: Array, border: int, total: Array, squares: Array) -> None:
    right = now.shape[2] - border
    for frame in range(now.shape[0]):
        for y in range(border, now.shape[1] - border):
            a, b = now[frame, y, border:right], before[frame, y, border:right]
            row, row_squares = np.int64(0), np.int64(0)
            for x in range(a.size):
                difference = np.int64(a[x]) - np.int64(b[x])
                row += difference
                row_squares += difference * difference
            total[frame] += row
            squares[frame] += row_squares
