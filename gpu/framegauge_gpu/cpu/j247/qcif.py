"""The small pictures of J.247 Annex C."""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH, bilinear_taps

WHOLE = 4 * WIDTH * HEIGHT


def block_sums(planes: Array, side: int) -> Array:
    sums = np.empty((len(planes), planes.shape[1] // side, planes.shape[2] // side), np.int32)
    _block_sums(readonly(planes), side, sums)
    return sums.reshape(len(planes), -1)


def blank_frames(y: Array, u: Array, v: Array, side: int, limit: float) -> Array:
    blank = np.empty(len(y), bool)
    _blank_frames((readonly(y), readonly(u), readonly(v)), side, limit, blank)
    return blank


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
            _row_of_blocks(planes[frame, side * row : side * row + side], strip, sums[frame, row])


@jit
def _blank_frames(planes: tuple[Array, Array, Array], side: int, limit: float, blank: Array) -> None:
    """More blocks can only add to the sum of squared deviations, so most frames are settled by their first rows."""
    down, across = planes[0].shape[1] // side, planes[0].shape[2] // side
    strip, sums = np.empty(planes[0].shape[2], np.int32), np.empty(across, np.int32)
    for frame in range(blank.size):
        room = 3 * limit * side * side
        for plane in planes:
            total = squares = deviation = 0.0
            row = 0
            while row < down and deviation < room:
                _row_of_blocks(plane[frame, side * row : side * row + side], strip, sums)
                for block in range(across):
                    total, squares = total + sums[block], squares + float(sums[block]) * sums[block]
                row += 1
                deviation = np.sqrt(max(squares - total * total / (row * across), 0.0) / (down * across))
            room -= deviation
        blank[frame] = room > 0


@called
def _row_of_blocks(band: Array, strip: Array, sums: Array) -> None:
    side = band.shape[0]
    strip[:] = 0
    for y in range(side):
        line = band[y]
        for x in range(strip.size):
            strip[x] += line[x]
    if side == 8:
        _sum_across(strip, 8, sums)
    else:
        _sum_across(strip, side, sums)


@inlined
def _sum_across(strip: Array, side: int, sums: Array) -> None:
    """With a constant `side`, LLVM unrolls the inner loop and vectorises the outer."""
    for block in range(sums.size):
        total = np.int32(0)
        for x in range(side):
            total = np.int32(total + strip[side * block + x])
        sums[block] = total


@jit
def _resize(planes: Array, rows: Array, columns: Array, resized: Array) -> None:
    """Picking the columns has a loop to itself, so that the arithmetic before and after it is vectorised."""
    firsts, weights = columns[0], columns[2]
    line, pairs = np.empty(planes.shape[2] + 1, np.uint32), np.empty(2 * WIDTH, np.uint32)
    for frame in range(planes.shape[0]):
        for y in range(HEIGHT):
            above, below = planes[frame, rows[0, y]], planes[frame, rows[1, y]]
            up, down = np.int16(2 * HEIGHT - rows[2, y]), np.int16(rows[2, y])
            for x in range(above.size):
                line[x] = np.int32(above[x]) * np.int32(up) + np.int32(below[x]) * np.int32(down)
            line[above.size] = line[above.size - 1]
            for x in range(WIDTH):
                first = firsts[x]
                pairs[2 * x], pairs[2 * x + 1] = line[first], line[first + np.uint32(1)]
            out = resized[frame, y]
            for x in range(WIDTH):
                cell = pairs[2 * x] * np.uint32(2 * WIDTH - weights[x]) + pairs[2 * x + 1] * weights[x]
                out[x] = np.uint32(cell + np.uint32(WHOLE // 2)) // np.uint32(WHOLE)
