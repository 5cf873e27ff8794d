"""Spatial and temporal information, row by row."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums


def spatial_information(planes: Array, levels: Array) -> Array:
    frames, rows, columns = planes.shape
    total, squares = np.zeros((2, frames))
    _gradient_sums(readonly(planes), readonly(levels), np.empty((3, columns)), total, squares)
    return deviation_from_sums(total, squares, (rows - 2) * (columns - 2))


def temporal_information(now: Array, before: Array, levels: Array) -> Array:
    frames, rows, columns = now.shape
    total, squares = np.zeros((2, frames))
    _change_sums(readonly(now), readonly(before), readonly(levels), total, squares)
    return deviation_from_sums(total, squares, rows * columns)


@inlined
def _level(levels: Array, sample: int) -> float:
    value: float = levels[np.uint64(min(sample, levels.size - 1))]
    return value


@jit
def _gradient_sums(planes: Array, levels: Array, ring: Array, total: Array, squares: Array) -> None:
    for frame in range(planes.shape[0]):
        for y in range(planes.shape[1]):
            line, above, level, below = planes[frame, y], ring[(y + 1) % 3], ring[(y + 2) % 3], ring[y % 3]
            for x in range(line.size):
                below[x] = _level(levels, line[x])
            if y < 2:
                continue
            row, row_squares = 0.0, 0.0
            for x in range(line.size - 2):
                falling, rising = below[x + 2] - above[x], above[x + 2] - below[x]
                across = falling + rising + 2 * (level[x + 2] - level[x])
                down = falling - rising + 2 * (below[x + 1] - above[x + 1])
                row += np.sqrt(across * across + down * down)
                row_squares += across * across + down * down
            total[frame] += row
            squares[frame] += row_squares


@jit
def _change_sums(now: Array, before: Array, levels: Array, total: Array, squares: Array) -> None:
    for frame in range(now.shape[0]):
        for y in range(now.shape[1]):
            a, b = now[frame, y], before[frame, y]
            row, row_squares = 0.0, 0.0
            for x in range(a.size):
                change = _level(levels, a[x]) - _level(levels, b[x])
                row += change
                row_squares += change * change
            total[frame] += row
            squares[frame] += row_squares
