"""How much a picture changes from one frame to the next."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import magnitude
from framegauge_gpu.cpu.lanes import LANES, PHASES, aligned_zeros, lane_sum, load, load_phases, store
from framegauge_gpu.cpu.lowpass import BLOCK, Taps, copy_row, inside_by_phase, smooth_four
from framegauge_gpu.reference.lowpass import weights
from framegauge_gpu.reference.motion import MOTION_FILTER, deviation_from_sums

TAPS = tuple(weights(MOTION_FILTER, np.float32))
RADIUS = len(TAPS) // 2
RING_ROWS = 8
"""Two groups of four rows, which give four rows of output."""


def smoothed_change(now: Array, before: Array, depth: int) -> Array:
    frames, rows, columns = now.shape
    inside, totals = inside_by_phase(columns, np.float32), np.zeros(frames)
    width = len(inside) + BLOCK
    samples, line, ring = aligned_zeros(2 * width, now.dtype), aligned_zeros(width), aligned_zeros(RING_ROWS * width)
    _smoothed_changes(readonly(now), readonly(before), TAPS, inside, samples, line, ring, totals)
    means: Array = totals / (rows * columns << (depth - 8))
    return means


@jit
def _smoothed_changes(
    now: Array, before: Array, taps: Taps, inside: Array, samples: Array, line: Array, ring: Array, totals: Array
) -> None:
    """Filters across first, which comes to the same. The line is [phase][column], and the ring [vector][row][lane]."""
    (frames, rows, columns), width = now.shape, len(line)
    for frame in range(frames):
        a, b = now[frame], before[frame]
        for y in range((rows + 3) // 4 * 4 + 4):
            copy_row(a, y - RADIUS, -RADIUS, columns + 2 * RADIUS, False, samples, 0)
            copy_row(b, y - RADIUS, -RADIUS, columns + 2 * RADIUS, False, samples, width)
            for x in range(0, width, BLOCK):
                these, those = load_phases(samples, x), load_phases(samples, width + x)
                for phase in range(PHASES):
                    store(line, (phase * width + x) // PHASES, these[phase] - those[phase])
            for x in range(0, len(inside), BLOCK):
                smooth = smooth_four(line, x // PHASES, width // PHASES, 1, taps)
                for phase in range(PHASES):
                    store(ring, (x + phase * LANES) * RING_ROWS + y % RING_ROWS * LANES, smooth[phase])
            if y % 4 == 3 and y >= RING_ROWS - 1:
                top = y - RING_ROWS + 1
                totals[frame] += _sum_of_four_rows(ring, top, rows - top, taps, inside)


@inlined
def _sum_of_four_rows(ring: Array, top: int, rows_left: int, taps: Taps, inside: Array) -> float:
    older = top % RING_ROWS * LANES
    total = load(inside, 0) * 0
    for x in range(0, len(inside), LANES):
        a, b, c, d = smooth_four(ring, x * RING_ROWS + older, LANES, 4 * LANES - 2 * older, taps)
        lower = (
            magnitude(b) * int(rows_left > 1) + magnitude(c) * int(rows_left > 2) + magnitude(d) * int(rows_left > 3)
        )
        total = total + (magnitude(a) + lower) * load(inside, x)
    return lane_sum(total)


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
