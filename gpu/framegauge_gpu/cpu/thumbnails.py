"""Small copies of frames."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.thumbnails import fine_mean

ROWS_IN_16_BITS = 256


def box_means(planes: Array, depth: int, box_x: int, box_y: int) -> Array:
    return fine_mean(box_sums(planes, box_x, box_y), box_x * box_y, depth)


def box_sums(planes: Array, box_x: int, box_y: int) -> Array:
    totals = np.zeros((len(planes), planes.shape[1] // box_y, planes.shape[2] // box_x), np.int64)
    # Narrow sums fill the vector registers twice as well.
    strip = np.empty(planes.shape[2], np.uint16 if planes.itemsize == 1 else np.uint32)
    _box_sums(readonly(planes), box_x, box_y, strip, totals)
    return totals


@jit
def _box_sums(planes: Array, box_x: int, box_y: int, strip: Array, totals: Array) -> None:
    for frame in range(totals.shape[0]):
        for row in range(totals.shape[1]):
            out, bottom = totals[frame, row], (row + 1) * box_y
            for top in range(row * box_y, bottom, ROWS_IN_16_BITS):
                _add_rows(planes[frame], top, min(top + ROWS_IN_16_BITS, bottom), strip)
                for column in range(out.size):
                    total = np.int64(0)
                    for x in range(column * box_x, (column + 1) * box_x):
                        total += strip[np.uint32(x)]
                    out[column] += total


@jit
def _add_rows(plane: Array, top: int, bottom: int, strip: Array) -> None:
    for x in range(strip.size):
        strip[x] = 0
    in_threes = top + (bottom - top) // 3 * 3
    for y in range(top, in_threes, 3):
        a, b, c = plane[y], plane[y + 1], plane[y + 2]
        for x in range(strip.size):
            strip[x] += a[x] + b[x] + c[x]
    for y in range(in_threes, bottom):
        a = plane[y]
        for x in range(strip.size):
            strip[x] += a[x]
