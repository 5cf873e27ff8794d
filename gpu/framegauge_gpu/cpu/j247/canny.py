"""Canny's edge detector, and the errors between two edge maps (J.247 C.5.2)."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.reference.j247.canny import BLOCK, HIGH, LOW, TAN_22_5, TAN_BITS, X1, Y1

WEAK, STRONG = 1, 2


def canny_edges(planes: Array) -> Array:
    edges = np.empty(planes.shape, np.uint8)
    _canny(readonly(planes), edges)
    return edges


def edge_errors(src_edges: Array, pvs_edges: Array) -> tuple[Array, Array]:
    grid, blocks = np.empty(len(src_edges)), np.empty(len(src_edges))
    _edge_errors(readonly(src_edges), readonly(pvs_edges), grid, blocks)
    return grid, blocks


@jit
def _canny(planes: Array, edges: Array) -> None:
    """Works on flat copies with a border of one pixel, so that each step is one long loop with no special cases."""
    rows, columns = planes.shape[1], planes.shape[2]
    stride = columns + 2
    size = (rows + 2) * stride
    padded, marks = np.empty(size, np.uint8), np.zeros(size, np.uint8)
    across, down, power = np.empty(size, np.int16), np.empty(size, np.int16), np.zeros(size, np.int32)
    seeds, stack = np.zeros((size + 7) // 8 * 8, np.uint8), np.empty(size, np.uint32)
    for frame in range(planes.shape[0]):
        for y in range(rows + 2):
            line, out = planes[frame, min(max(y - 1, 0), rows - 1)], padded[y * stride + 1 :]
            for x in range(columns):
                out[x] = line[x]
            padded[y * stride], out[columns] = line[0], line[columns - 1]
        _sobel(padded, padded[stride:], padded[2 * stride :], across, down, power[stride + 1 :])
        for y in range(1, rows + 1):
            power[y * stride] = power[y * stride + columns + 1] = 0
        _mark_ridges(power, power[stride:], power[2 * stride :], across, down, marks[stride + 1 :])
        _follow(marks, stride, seeds, stack)
        for y in range(rows):
            line, out = marks[(y + 1) * stride + 1 :], edges[frame, y]
            for x in range(columns):
                out[x] = line[x] >= STRONG


@inlined
def _sobel(above: Array, level: Array, below: Array, across: Array, down: Array, power: Array) -> None:
    for k in range(below.size - 2):
        falling, rising = np.int16(below[k + 2]) - np.int16(above[k]), np.int16(above[k + 2]) - np.int16(below[k])
        dx = np.int16(falling + rising + 2 * (np.int16(level[k + 2]) - np.int16(level[k])))
        dy = np.int16(falling - rising + 2 * (np.int16(below[k + 1]) - np.int16(above[k + 1])))
        across[k], down[k], power[k] = dx, dy, np.int32(dx) * np.int32(dx) + np.int32(dy) * np.int32(dy)


@inlined
def _mark_ridges(above: Array, level: Array, below: Array, across: Array, down: Array, marks: Array) -> None:
    for k in range(below.size - 2):
        dx, dy = np.int32(across[k]), np.int32(down[k])
        run, rise = max(dx, np.int32(-dx)), np.int32(max(dy, np.int32(-dy)) << TAN_BITS)
        # What the power must exceed. Where equalling the second neighbour is enough, that is one less.
        falling, rising = max(above[k], below[k + 2]), max(above[k + 2], below[k])
        vertical, horizontal = max(above[k + 1], np.int32(below[k + 1] - 1)), max(level[k], np.int32(level[k + 2] - 1))
        rival = falling if np.int32(dx ^ dy) >= 0 else rising
        rival = vertical if rise > np.int32(run * (TAN_22_5 + (2 << TAN_BITS))) else rival
        rival = horizontal if rise < np.int32(run * TAN_22_5) else rival
        power = level[k + 1]
        ridge = power if power > rival else np.int32(0)
        marks[k] = np.uint8(ridge > np.int32(LOW * LOW)) + np.uint8(ridge > np.int32(HIGH * HIGH))


@called
def _follow(marks: Array, stride: int, seeds: Array, stack: Array) -> None:
    """Make STRONG every WEAK pixel that is joined to a STRONG one. Only those that touch one start a search."""
    above, level, below = marks, marks[stride:], marks[2 * stride :]
    for k in range(below.size - 2):
        around = (
            above[k] | above[k + 1] | above[k + 2] | level[k] | level[k + 2] | below[k] | below[k + 1] | below[k + 2]
        )
        seeds[k] = level[k + 1] & around >> 1
    count = 0
    for word, eight in enumerate(seeds.view(np.uint64)):
        if eight:
            for k in range(8 * word, 8 * word + 8):
                stack[np.uint32(count)] = k + stride + 1
                count += seeds[k] != 0
    for seed in range(count):
        marks[stack[seed]] = STRONG
    while count:
        count -= 1
        centre = np.int64(stack[count])
        for row in (centre - stride, centre, centre + stride):
            for k in range(row - 1, row + 2):
                if marks[np.uint32(k)] == WEAK:
                    marks[np.uint32(k)], stack[np.uint32(count)] = STRONG, k
                    count += 1


@jit
def _edge_errors(src_edges: Array, pvs_edges: Array, grid: Array, blocks: Array) -> None:
    rows, columns = src_edges.shape[1], src_edges.shape[2]
    down, across = (rows - 2 - Y1) // BLOCK, (columns - 2 - X1) // BLOCK
    strip = np.empty(across * BLOCK, np.int32)
    for frame in range(src_edges.shape[0]):
        differing, cubes = 0, 0
        for y in range(Y1, rows):
            a, b, row = src_edges[frame, y, X1:], pvs_edges[frame, y, X1:], np.int32(0)
            for x in range(a.size):
                row = np.int32(row + (a[x] ^ b[x]))
            differing += int(row)
        for top in range(Y1 - 2, Y1 - 2 + down * BLOCK, BLOCK):
            strip[:] = 0
            for y in range(top, top + BLOCK):
                a, b = src_edges[frame, y, X1 - 2 :], pvs_edges[frame, y, X1 - 2 :]
                for x in range(strip.size):
                    strip[x] += np.int32(a[x]) - np.int32(b[x])
            for block in range(across):
                difference = 0
                for x in range(BLOCK):
                    difference += strip[BLOCK * block + x]
                cubes += abs(difference) * difference * difference
        grid[frame] = differing / ((rows - Y1) * (columns - X1))
        blocks[frame] = (cubes / (down * across)) ** (1 / 3) / BLOCK**2
