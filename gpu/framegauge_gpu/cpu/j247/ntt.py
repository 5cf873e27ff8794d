"""The per-pixel work of J.247 Annex A."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.sobel import gradient_sizes
from framegauge_gpu.reference.j247.ntt import AXIS_TANGENT, BLOCK, R_MIN


def cross_median(planes: Array) -> Array:
    medians = np.empty_like(planes)
    _cross_median(readonly(planes), medians)
    return medians


def edge_energies(planes: Array) -> tuple[Array, Array]:
    frames, rows, columns = planes.shape
    sums = np.zeros((2, frames))
    _edge_sums(readonly(planes), sums)
    upright, other = sums / ((rows - 2) * (columns - 2))
    return upright, other


def block_motion(now: Array, before: Array) -> Array:
    frames, rows, columns = now.shape
    means = np.empty((frames, rows // BLOCK, columns // BLOCK))
    _block_motion(readonly(now), readonly(before), np.empty(columns, np.int32), means)
    return means.reshape(frames, -1)


@inlined
def _median_of_five(a: int, b: int, c: int, d: int, e: int) -> int:
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))  # the middle two of the first four, in any order
    return max(min(low, high), min(max(low, high), e))


@jit
def _cross_median(planes: Array, medians: Array) -> None:
    frames, rows, columns = planes.shape
    for frame in range(frames):
        for y in range(rows):
            above, below = planes[frame, max(y - 1, 0)], planes[frame, min(y + 1, rows - 1)]
            level, out = planes[frame, y], medians[frame, y]
            for x in range(columns - 2):
                out[x + 1] = _median_of_five(above[x + 1], below[x + 1], level[x], level[x + 2], level[x + 1])
            for x in (0, columns - 1):
                out[x] = _median_of_five(
                    above[x], below[x], level[max(x - 1, 0)], level[min(x + 1, columns - 1)], level[x]
                )


@jit
def _edge_sums(planes: Array, sums: Array) -> None:
    for frame in range(planes.shape[0]):
        for y in range(planes.shape[1] - 2):
            above, level, below = planes[frame, y], planes[frame, y + 1], planes[frame, y + 2]
            upright, other = 0.0, 0.0
            for x in range(level.size - 2):
                run, rise = gradient_sizes(above, level, below, x)
                power = np.int32(run * run + rise * rise)
                strength = np.sqrt(np.float64(power)) * (power >= R_MIN * R_MIN)
                near = min(run, rise) < AXIS_TANGENT * max(run, rise)
                upright += strength if near else 0.0
                other += 0.0 if near else strength
            sums[0, frame] += upright
            sums[1, frame] += other


@jit
def _block_motion(now: Array, before: Array, strip: Array, means: Array) -> None:
    for frame in range(means.shape[0]):
        for row in range(means.shape[1]):
            strip[:] = 0
            for y in range(row * BLOCK, (row + 1) * BLOCK):
                a, b = now[frame, y], before[frame, y]
                for x in range(a.size):
                    change = np.int32(np.int32(a[x]) - np.int32(b[x]))
                    strip[x] += change * change
            for column in range(means.shape[2]):
                total = 0
                for x in range(column * BLOCK, (column + 1) * BLOCK):
                    total += strip[x]
                means[frame, row, column] = total / (BLOCK * BLOCK)
