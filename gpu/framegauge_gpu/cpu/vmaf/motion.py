"""How much a picture changes from one frame to the next."""

from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.float_filters import Taps
from framegauge_gpu.cpu.simd.lane_maths import magnitude
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, prefetch, store
from framegauge_gpu.cpu.simd.word_filters import WORDS, every_other_sum
from framegauge_gpu.cpu.vmaf.lowpass import inside_by_phase, mirror_ends, mirrored
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.vmaf.lowpass import TAP_BITS, weights
from framegauge_gpu.reference.vmaf.lowpass import TAPS as WHOLE_TAPS
from framegauge_gpu.reference.vmaf.motion import MOTION_FILTER, deviation_from_sums

TAPS = tuple(weights(MOTION_FILTER, np.float32))
RADIUS = len(TAPS) // 2
GROUP = 2 * RADIUS
"""So many rows are taken at once. With the group before, they give as many rows of output."""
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
    return inside, aligned_zeros(GROUP * (len(inside) + 2 * WORDS), dtype), aligned_zeros(GROUP * len(inside))


@jit
def _smoothed_changes(
    now: Array,
    before: Array,
    across: tuple[int, ...],
    down: Taps,
    inside: Array,
    lines: Array,
    earlier: Array,
    totals: Array,
) -> None:
    """Filters across first, which comes to the same. `earlier` is [vector][row][lane], even and odd columns apart."""
    (frames, rows, columns), line = now.shape, len(lines) // GROUP
    for frame in range(frames):
        for top in range(-GROUP, rows, GROUP):
            for index in range(GROUP):
                row, start = mirrored(top + RADIUS + index, rows, False), index * line + WORDS
                a, b, differences = now[frame, row], before[frame, row], lines[start:]
                for x in range(columns):
                    differences[x] = np.int32(a[x]) - np.int32(b[x])
                mirror_ends(lines, start, columns, RADIUS, False)
            ahead = now, before, (frame * rows + top + RADIUS + GROUP) * columns
            total = _sum_of_group(lines, earlier, rows - top, across, down, inside, ahead)
            if top >= 0:
                totals[frame] += total


@inlined
def _sum_of_group(
    lines: Array,
    earlier: Array,
    rows_left: int,
    across: tuple[int, ...],
    taps: Taps,
    inside: Array,
    ahead: tuple[Array, Array, int],
) -> float:
    """Meanwhile it fetches the next group of both frames, which starts at `ahead`."""
    line, second, third, fourth = len(lines) // GROUP, int(rows_left > 1), int(rows_left > 2), int(rows_left > 3)
    total = load(inside, 0) * 0
    for x in range(0, len(inside), LANES):
        for offset in range(0, GROUP * LANES, WORDS):
            prefetch(ahead[0], ahead[2] + GROUP * x + offset)
            prefetch(ahead[1], ahead[2] + GROUP * x + offset)
        at, to = WORDS - RADIUS + x // WORDS * WORDS + x // LANES % 2, x * GROUP
        a, e = _exchange(earlier, to, every_other_sum(lines, at, across))
        b, f = _exchange(earlier, to + LANES, every_other_sum(lines, at + line, across))
        c, g = _exchange(earlier, to + 2 * LANES, every_other_sum(lines, at + 2 * line, across))
        d, h = _exchange(earlier, to + 3 * LANES, every_other_sum(lines, at + 3 * line, across))
        sizes = _size(a, b, c, d, e, taps) + _size(b, c, d, e, f, taps) * second
        sizes = sizes + _size(c, d, e, f, g, taps) * third + _size(d, e, f, g, h, taps) * fourth
        total = total + sizes * load(inside, x)
    return lane_sum(total)


@inlined
def _exchange(values: Array, at: int, new: Lanes) -> tuple[Lanes, Lanes]:
    old = load(values, at)
    store(values, at, new)
    return old, new


@inlined
def _size(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes, taps: Taps) -> Lanes:
    return magnitude((a + e) * taps[0] + (b + d) * taps[1] + c * taps[2])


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
