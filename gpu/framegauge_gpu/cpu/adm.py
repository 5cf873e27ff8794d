"""The detail loss measure, in one sweep a scale that keeps only the approximation for the next.

Each row of the bands is made, split into restored and added detail, and pooled as soon as the row below it is there
to mask it. The margins are never pooled, so only the part of the picture that reaches the sums is transformed.

Coefficients are held in UNITs, so that the first scale's rounding is a plain floor.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import floor, larger, magnitude, smaller, where_below
from framegauge_gpu.cpu.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, load_pairs, store
from framegauge_gpu.cpu.lowpass import copy, copy_row, mirrored
from framegauge_gpu.reference.adm import (
    ACROSS_BITS,
    DOWN_BITS,
    HIGH,
    LOW,
    MASK_TAP,
    MID_GREY,
    SAME_DIRECTION,
    SCALES,
    SQUARE_BITS,
    band_length,
    band_weights,
    margin,
    pooled,
)

UNIT = 1 << ACROSS_BITS
CELL = 1 << SCALES
"""The pixels to a position of the coarsest scale."""

Filter = tuple[float, ...]
"""Four low taps, three high ones, and what is added to the low and to the high output."""
Constants = tuple[float, float, float, float]
"""The straight and the diagonal weight, the gain limit, and the steps to which a square is rounded up, or 0."""
Three = tuple[Lanes, Lanes, Lanes]

# The lines, each as long as a band's row and its spare vectors.
HALVES = 0  # for each picture, low and high of the even columns, then of the odd ones
APPROXIMATIONS = 8
RESTORED = 10  # three bands of two rows
ADDED = 16  # three rows
LINES = 19


def detail(src: Array, pvs: Array, depth: int, gain_limit: float) -> tuple[Array, Array]:
    frames, rows, columns = src.shape
    (top, height), (left, width) = _needed(rows), _needed(columns)
    cubes, corner = np.zeros((SCALES, frames, 6)), (top, left)
    for scale in range(SCALES):
        approximations = np.empty((2, frames, band_length(height, scale), band_length(width, scale)), np.float32)
        first_row, end_row = _pooled_range(rows, top, scale)
        first_column, end_column = _pooled_range(columns, left, scale)
        line = (approximations.shape[3] // LANES + 3) * LANES
        inside = aligned_zeros(line)
        inside[first_column:end_column] = 1
        bits = SQUARE_BITS[scale]
        constants = (*band_weights(scale)[1:], float(gain_limit), 0.0 if bits is None else 2**bits / UNIT**2)
        scratch = aligned_zeros(2 * 4 * 2 * line, src.dtype), aligned_zeros(LINES * line)
        region, filters = (first_row, end_row, inside), _filters(scale, depth)
        _scale(readonly(src), readonly(pvs), corner, filters, constants, region, *scratch, approximations, cubes[scale])
        (src, pvs), corner = approximations, (0, 0)
    return pooled(cubes.swapaxes(0, 1) / UNIT**3, rows, columns)


def _needed(length: int) -> tuple[int, int]:
    """The start and length of the pixels that count. A cut spoils one position of each scale, and masking reads one."""
    bands = [(band_length(length, scale), 2 << scale) for scale in range(SCALES)]
    start = max(0, min((margin(band) - 2) * step for band, step in bands) // CELL * CELL)
    stop = -(-max((band - margin(band) + 2) * step for band, step in bands) // CELL) * CELL
    return start, min(stop, length) - start


def _pooled_range(length: int, start: int, scale: int) -> tuple[int, int]:
    band, cut = band_length(length, scale), start >> (scale + 1)
    return margin(band) - cut, band - margin(band) - cut


def _filters(scale: int, depth: int) -> tuple[Filter, Filter, bool]:
    """Down, across, and whether their outputs are floored."""

    def scaled(gain: float, low_offset: float, half: float) -> Filter:
        return tuple(
            np.array([*(gain * tap for tap in (*LOW, HIGH[0], *HIGH[2:])), low_offset + half, half], np.float32)
        )

    if scale:
        return scaled(1, 0, 0), scaled(1, 0, 0), False
    down = scaled(2.0 ** (DOWN_BITS + 8 - depth), -MID_GREY * sum(LOW) * 2**DOWN_BITS, 0.5)
    return down, scaled(2.0 ** (ACROSS_BITS - DOWN_BITS), 0, 0.5), True


@jit
def _scale(
    src: Array,
    pvs: Array,
    corner: tuple[int, int],
    filters: tuple[Filter, Filter, bool],
    constants: Constants,
    region: tuple[int, int, Array],
    samples: Array,
    lines: Array,
    approximations: Array,
    cubes: Array,
) -> None:
    (_, frames, rows, columns), (first_row, end_row, inside) = approximations.shape, region
    down, across, floored = filters
    line = len(inside)
    for frame in range(frames):
        x, y, sums = src[frame], pvs[frame], cubes[frame]
        for row in range(rows + 1):
            if row < rows:
                _split_down(x, corner, row, columns, down, floored, samples, 0, lines, HALVES * line, line)
                _split_down(y, corner, row, columns, down, floored, samples, 8 * line, lines, (HALVES + 4) * line, line)
                _split_across(lines, row, columns, across, floored, constants, inside, first_row <= row < end_row, sums)
                for picture in range(2):
                    to = ((picture * frames + frame) * rows + row) * columns
                    copy(approximations, to, lines, (APPROXIMATIONS + picture) * line, columns)
            if first_row <= row - 1 < end_row:
                _pool(lines, row - 1, rows, columns, inside, sums)


@inlined
def _split_down(
    plane: Array,
    corner: tuple[int, int],
    row: int,
    columns: int,
    taps: Filter,
    floored: bool,
    samples: Array,
    ring: int,
    lines: Array,
    to: int,
    line: int,
) -> None:
    """The ring holds four rows of samples, of which two are new for each row of the bands."""
    for tap in range(2 if row else 0, 4):
        y, at = corner[0] + 2 * row - 1 + tap, ring + (2 * row + tap) % 4 * 2 * line
        copy_row(plane, y, corner[1] - 1, 2 * columns + 2, True, samples, at)
    upper, lower = ring + row % 2 * 4 * line, ring + (row + 1) % 2 * 4 * line
    for x in range(0, columns + 1, LANES):
        a, b = load_pairs(samples, upper + 2 * x), load_pairs(samples, upper + 2 * (line + x))
        c, d = load_pairs(samples, lower + 2 * x), load_pairs(samples, lower + 2 * (line + x))
        for odd in range(2):
            low, high = _split(a[odd], b[odd], c[odd], d[odd], taps, floored)
            store(lines, to + 2 * odd * line + x, low)
            store(lines, to + (2 * odd + 1) * line + x, high)


@inlined
def _split(a: Lanes, b: Lanes, c: Lanes, d: Lanes, taps: Filter, floored: bool) -> tuple[Lanes, Lanes]:
    low = a * taps[0] + taps[7] + b * taps[1] + c * taps[2] + d * taps[3]
    high = (a - b) * taps[4] + taps[8] + (c - b) * taps[5] + (d - b) * taps[6]
    return (floor(low), floor(high)) if floored else (low, high)


@inlined
def _split_across(
    lines: Array,
    row: int,
    columns: int,
    taps: Filter,
    floored: bool,
    constants: Constants,
    inside: Array,
    counted: bool,
    sums: Array,
) -> None:
    """Leaves the approximations and the restored and added detail in their lines, and sums the SRC's cubes."""
    straight, diagonal, gain_limit, steps = constants
    line = len(inside)
    restored, added = (RESTORED + row % 2 * 3) * line, _added_row(row, line)
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        oh, ov, od = _bands(lines, 0, x, line, taps, floored)
        th, tv, td = _bands(lines, 1, x, line, taps, floored)
        rh, rv, rd = _restored((oh, ov, od), (th, tv, td), gain_limit)
        store(lines, restored + x, magnitude(rh) * straight)
        store(lines, restored + line + x, magnitude(rv) * straight)
        store(lines, restored + 2 * line + x, magnitude(rd) * diagonal)
        store(lines, added + x, (magnitude(th - rh) + magnitude(tv - rv)) * straight + magnitude(td - rd) * diagonal)
        weight = load(inside, x)
        cubes_h = cubes_h + _cube(oh, steps) * weight
        cubes_v = cubes_v + _cube(ov, steps) * weight
        cubes_d = cubes_d + _cube(od, steps) * weight
    lines[added - 1], lines[added + columns] = lines[added + 1], lines[added + columns - 1]
    if counted:
        _add(sums, 3, (cubes_h, cubes_v, cubes_d))


@inlined
def _bands(lines: Array, picture: int, x: int, line: int, taps: Filter, floored: bool) -> Three:
    even = (HALVES + 4 * picture) * line + x
    approximation, vertical = _split_pairs(lines, even, even + 2 * line, taps, floored)
    horizontal, diagonal = _split_pairs(lines, even + line, even + 3 * line, taps, floored)
    store(lines, (APPROXIMATIONS + picture) * line + x, approximation)
    return horizontal, vertical, diagonal


@inlined
def _split_pairs(lines: Array, even: int, odd: int, taps: Filter, floored: bool) -> tuple[Lanes, Lanes]:
    return _split(load(lines, even), load(lines, odd), load(lines, even + 1), load(lines, odd + 1), taps, floored)


@inlined
def _restored(original: Three, processed: Three, gain_limit: float) -> Three:
    (oh, ov, od), (th, tv, td) = original, processed
    if gain_limit != 1:
        product, lengths = oh * th + ov * tv, (oh * oh + ov * ov) * (th * th + tv * tv)
        gain = where_below(product * magnitude(product), lengths * SAME_DIRECTION, 1, gain_limit)
        oh, ov, od = oh * gain, ov * gain, od * gain
    return _up_to(th, oh), _up_to(tv, ov), _up_to(td, od)


@inlined
def _up_to(value: Lanes, limit: Lanes) -> Lanes:
    return smaller(larger(value, smaller(limit, 0)), larger(limit, 0))


@inlined
def _cube(value: Lanes, steps: float) -> Lanes:
    square = value * value
    return magnitude(value) * ((floor(square * steps) + 1) * (1 / steps) if steps else square)


@inlined
def _pool(lines: Array, row: int, rows: int, columns: int, inside: Array, sums: Array) -> None:
    line = len(inside)
    above, below = mirrored(row - 1, rows, True), mirrored(row + 1, rows, True)
    added = _added_row(above, line), _added_row(row, line), _added_row(below, line)
    restored = (RESTORED + row % 2 * 3) * line
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        around = _column(lines, added, x - 1) + _column(lines, added, x) + _column(lines, added, x + 1)
        threshold, weight = (around + load(lines, added[1] + x)) * MASK_TAP, load(inside, x)
        cubes_h = cubes_h + _visible_cube(load(lines, restored + x), threshold) * weight
        cubes_v = cubes_v + _visible_cube(load(lines, restored + line + x), threshold) * weight
        cubes_d = cubes_d + _visible_cube(load(lines, restored + 2 * line + x), threshold) * weight
    _add(sums, 0, (cubes_h, cubes_v, cubes_d))


@inlined
def _added_row(row: int, line: int) -> int:
    """It starts a vector in, to leave room for the mirrored position before it."""
    return (ADDED + row % 3) * line + LANES


@inlined
def _column(lines: Array, rows: tuple[int, int, int], x: int) -> Lanes:
    return load(lines, rows[0] + x) + load(lines, rows[1] + x) + load(lines, rows[2] + x)


@inlined
def _visible_cube(restored: Lanes, threshold: Lanes) -> Lanes:
    visible = larger(restored - threshold, 0)
    return visible * visible * visible


@inlined
def _add(sums: Array, first: int, cubes: Three) -> None:
    for band in range(3):
        sums[first + band] += lane_sum(cubes[band])
