"""The small pictures of J.247 Annex C."""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.qcif import HEIGHT, WIDTH, bilinear_taps

WHOLE = 4 * WIDTH * HEIGHT


def block_sums(planes: Array, side: int) -> Array:
    sums = np.empty((len(planes), planes.shape[1] // side, planes.shape[2] // side), np.int32)
    _block_sums(readonly(planes), side, sums)
    return sums.reshape(len(planes), -1)


def resize_to_qcif(planes: Array) -> Array:
    resized = np.empty((len(planes), HEIGHT, WIDTH), np.uint8)
    _resize(readonly(planes), _taps(planes.shape[1], HEIGHT), _taps(planes.shape[2], WIDTH), resized)
    return resized


@functools.cache
def _taps(extent: int, size: int) -> Array:
    return np.array(bilinear_taps(np, extent, size), np.uint32)


@jit
def _block_sums(planes: Array, side: int, sums: Array) -> None:
    strip = np.empty(planes.shape[2], np.int32)
    for frame in range(sums.shape[0]):
        for row in range(sums.shape[1]):
            out = sums[frame, row]
            if side == 8:  # with constant bounds, LLVM unrolls the inner loops and vectorises the outer
                band = planes[frame, 8 * row : 8 * row + 8]
                for x in range(strip.size):
                    total = np.int32(0)
                    for y in range(8):
                        total = np.int32(total + band[y, x])
                    strip[x] = total
                for block in range(out.size):
                    total = np.int32(0)
                    for x in range(8):
                        total = np.int32(total + strip[8 * block + x])
                    out[block] = total
                continue
            strip[:] = 0
            for y in range(side):
                line = planes[frame, side * row + y]
                for x in range(strip.size):
                    strip[x] += line[x]
            out[:] = 0
            for x in range(side):
                for block in range(out.size):
                    out[block] += strip[np.uint32(side * block + x)]


@jit
def _resize(planes: Array, rows: Array, columns: Array, resized: Array) -> None:
    line, cells = np.empty(planes.shape[2], np.uint32), np.empty(WIDTH, np.uint32)
    for frame in range(planes.shape[0]):
        for y in range(HEIGHT):
            above, below, down = planes[frame, rows[0, y]], planes[frame, rows[1, y]], np.uint16(rows[2, y])
            up = np.uint16(2 * HEIGHT - down)
            for x in range(line.size):
                line[x] = above[x] * up + below[x] * down
            for x in range(WIDTH):
                cells[x] = line[columns[0, x]] * (2 * WIDTH - columns[2, x]) + line[columns[1, x]] * columns[2, x]
            out = resized[frame, y]
            for x in range(WIDTH):
                out[x] = np.uint32(cells[x] + WHOLE // 2) // np.uint32(WHOLE)
