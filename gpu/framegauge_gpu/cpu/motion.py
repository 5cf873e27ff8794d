"""How much a picture changes from one frame to the next."""

from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.float_filters import Taps, smooth_four
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import magnitude
from framegauge_gpu.cpu.lanes import LANES, aligned_zeros, lane_sum, load, prefetch, store
from framegauge_gpu.cpu.lowpass import inside_by_phase, mirror_ends, mirrored
from framegauge_gpu.cpu.word_filters import WORDS, every_other_sum
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.lowpass import TAP_BITS, weights
from framegauge_gpu.reference.lowpass import TAPS as WHOLE_TAPS
from framegauge_gpu.reference.motion import MOTION_FILTER, deviation_from_sums

TAPS = tuple(weights(MOTION_FILTER, np.float32))
RADIUS = len(TAPS) // 2
RING_ROWS = 8
"""Two groups of four rows, which give four rows of output."""
WORD_DEPTH = 15
"""Up to this depth, a difference fits a signed word."""


def smoothed_change(now: Array, before: Array, depth: int) -> Array:
    frames, rows, columns = now.shape
    totals, scratch = np.zeros(frames), _workspace(columns, np.int16 if depth <= WORD_DEPTH else np.int32)
    _smoothed_changes(readonly(now), readonly(before), WHOLE_TAPS[MOTION_FILTER], TAPS, *scratch, totals)
    means: Array = totals / (rows * columns << (TAP_BITS + depth - 8))
    return means


@per_thread
def _workspace(columns: int, dtype: Any) -> tuple[Array, Array, Array]:
    inside = inside_by_phase(columns, np.float32, phases=2)
    return inside, aligned_zeros(len(inside) + 2 * WORDS, dtype), aligned_zeros(RING_ROWS * len(inside))


@jit
def _smoothed_changes(
    now: Array,
    before: Array,
    across: tuple[int, ...],
    down: Taps,
    inside: Array,
    line: Array,
    ring: Array,
    totals: Array,
) -> None:
    """Filters across first, which comes to the same. The ring is [vector][row][lane], even and odd columns apart."""
    (frames, rows, columns), differences = now.shape, line[WORDS:]
    for frame in range(frames):
        for y in range((rows + 3) // 4 * 4 + 4):
            row = mirrored(y - RADIUS, rows, False)
            a, b = now[frame, row], before[frame, row]
            for x in range(columns):
                differences[x] = np.int32(a[x]) - np.int32(b[x])
            mirror_ends(line, WORDS, columns, RADIUS, False)
            for x in range(0, len(inside), WORDS):
                prefetch(a, 2 * columns + x)
                prefetch(b, 2 * columns + x)
                for odd in range(2):
                    smooth = every_other_sum(line, WORDS - RADIUS + x + odd, across)
                    store(ring, (x + odd * LANES) * RING_ROWS + y % RING_ROWS * LANES, smooth)
            if y % 4 == 3 and y >= RING_ROWS - 1:
                top = y - RING_ROWS + 1
                totals[frame] += _sum_of_four_rows(ring, top, rows - top, down, inside)


@inlined
def _sum_of_four_rows(ring: Array, top: int, rows_left: int, taps: Taps, inside: Array) -> float:
    older = top % RING_ROWS * LANES
    second, third, fourth = int(rows_left > 1), int(rows_left > 2), int(rows_left > 3)
    total = load(inside, 0) * 0
    for x in range(0, len(inside), LANES):
        a, b, c, d = smooth_four(ring, x * RING_ROWS + older, (LANES, 4 * LANES - 2 * older), taps)
        sizes = magnitude(a) + magnitude(b) * second + magnitude(c) * third + magnitude(d) * fourth
        total = total + sizes * load(inside, x)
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
