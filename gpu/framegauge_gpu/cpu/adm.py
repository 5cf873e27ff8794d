"""The detail loss measure, in one sweep a scale that keeps only the approximation for the next.

Each row of the bands is made, split into restored and added detail, and pooled as soon as the row below it is there
to mask it. The margins are never pooled, so only the part of the picture that reaches the sums is transformed.

Coefficients are held in UNITs, so that the first scale's rounding is a plain floor.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import floor, larger, magnitude, smaller, where_below
from framegauge_gpu.cpu.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, load_pairs, prefetch, store
from framegauge_gpu.cpu.lowpass import mirror_ends, mirrored
from framegauge_gpu.cpu.workspace import per_thread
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
    weights_and_floors,
)

UNIT = 1 << ACROSS_BITS
LARGEST_TURN = (1 / SAME_DIRECTION - 1) ** 0.5
"""As a tangent, which float32 holds far better than a cosine so near to 1."""
CELL = 1 << SCALES
"""The pixels to a position of the coarsest scale."""

Filter = tuple[float, ...]
"""Four low taps, three high ones, and what is added to the low and to the high output."""
Rounding = bool | None
"""None where outputs are not floored. Unlike False, it leaves no test in the compiled loop."""
Constants = tuple[float, float, float]
"""The straight and the diagonal weight, and the gain limit."""
Three = tuple[Lanes, Lanes, Lanes]

# The lines, each as long as a band's row and its spare vectors.
HALVES = 0  # for each picture, low and high of the even columns, then of the odd ones
RESTORED = 8  # three bands of two rows
ADDED = 14  # three rows
LINES = 17


Plan = tuple[int, Filter, Filter, Rounding, float | None, Constants, tuple[int, int], Array, Array, Array]
"""For one scale, as `_scale` unpacks it."""


def detail(src: Array, pvs: Array, depth: int, gain_limit: float) -> tuple[Array, Array]:
    frames, rows, columns = src.shape
    (top, height), (left, width) = _needed(rows), _needed(columns)
    if not (0 < left <= columns - width - 2 and top + height + 2 < rows):  # small pictures are needed to their edges
        src, pvs, left = _with_margins(src), _with_margins(pvs), left + LANES
    first, *coarser = _plans(frames, rows, columns, depth, float(gain_limit))
    norms = np.zeros((2, frames, SCALES))
    _scales(readonly(src), readonly(pvs), (top, left), first, tuple(coarser), *weights_and_floors(rows, columns), norms)
    return norms[0], norms[1]


def _with_margins(planes: Array) -> Array:
    """Each row starts a vector in, with its mirror image on both sides. The approximations are laid out so, too."""
    frames, rows, columns = planes.shape
    wider = np.zeros((frames, rows, columns + 4 * LANES), planes.dtype)
    wider[..., LANES : LANES + columns] = planes
    wider[..., [LANES - 1, LANES + columns, LANES + columns + 1]] = planes[..., [1, -1, -2]]
    return wider


@per_thread
def _plans(frames: int, rows: int, columns: int, depth: int, gain_limit: float) -> list[Plan]:
    (top, height), (left, width), plans = _needed(rows), _needed(columns), []
    for scale, bits in enumerate(SQUARE_BITS):
        band_rows, band_columns = band_length(height, scale), band_length(width, scale)
        line = (band_columns // LANES + 5) * LANES
        inside = aligned_zeros(line)
        inside[slice(*_pooled_range(columns, left, scale))] = 1
        plan = (
            band_columns,
            *_filters(scale, depth),
            None if bits is None else 2**bits / UNIT**2,
            (*band_weights(scale)[1:], gain_limit),
            _pooled_range(rows, top, scale),
            inside,
            aligned_zeros(LINES * line),
            aligned_zeros(2 * frames * band_rows * line).reshape(2, frames, band_rows, line),
        )
        plans.append(plan)
    return plans


@functools.lru_cache
def _needed(length: int) -> tuple[int, int]:
    """The start and length of the pixels that count. A cut spoils one position of each scale, and masking reads one."""
    bands = [(band_length(length, scale), 2 << scale) for scale in range(SCALES)]
    start = max(0, min((margin(band) - 2) * step for band, step in bands) // CELL * CELL)
    stop = -(-max((band - margin(band) + 2) * step for band, step in bands) // CELL) * CELL
    return start, min(stop, length) - start


def _pooled_range(length: int, start: int, scale: int) -> tuple[int, int]:
    band, cut = band_length(length, scale), start >> (scale + 1)
    return margin(band) - cut, band - margin(band) - cut


def _filters(scale: int, depth: int) -> tuple[Filter, Filter, Rounding]:
    """Down, across, and whether their outputs are floored."""

    def scaled(gain: float, low_offset: float, half: float) -> Filter:
        return tuple(
            np.array([*(gain * tap for tap in (*LOW, HIGH[0], *HIGH[2:])), low_offset + half, half], np.float32)
        )

    if scale:
        return scaled(1, 0, 0), scaled(1, 0, 0), None
    down = scaled(2.0 ** (DOWN_BITS + 8 - depth), -MID_GREY * sum(LOW) * 2**DOWN_BITS, 0.5)
    return down, scaled(2.0 ** (ACROSS_BITS - DOWN_BITS), 0, 0.5), True


@jit
def _scales(
    src: Array,
    pvs: Array,
    corner: tuple[int, int],
    first: Plan,
    coarser: tuple[Plan, ...],
    weights: Array,
    floors: Array,
    norms: Array,
) -> None:
    cubes = np.zeros((SCALES, len(src), 6))
    finer = _scale(src, pvs, corner, first, cubes[0])
    for scale, plan in enumerate(coarser):
        finer = _scale(finer[0], finer[1], (0, LANES), plan, cubes[scale + 1])
    for (scale, frame, band), cube in np.ndenumerate(cubes):  # as the definition's `pooled`
        norms[band // 3, frame, scale] += cube ** (1 / 3) / UNIT * weights[scale, band] + floors[scale, 0]


@jit
def _scale(src: Array, pvs: Array, corner: tuple[int, int], plan: Plan, cubes: Array) -> Array:
    columns, down, across, floored, steps, constants, (first_row, end_row), inside, lines, approximations = plan
    _, frames, rows, line = approximations.shape
    flat = approximations.reshape(-1)
    for frame in range(frames):
        x, y, sums = src[frame], pvs[frame], cubes[frame]
        for row in range(rows + 1):
            if row < rows:
                _split_down(x, corner, row, columns, down, floored, lines, HALVES * line, line)
                _split_down(y, corner, row, columns, down, floored, lines, (HALVES + 4) * line, line)
                to = (frame * rows + row) * line + LANES, ((frames + frame) * rows + row) * line + LANES
                ahead = x, y, (corner[0] + 2 * row + 3) * x.shape[1] + corner[1]
                own = _split_across(lines, row, columns, across, floored, steps, constants, inside, flat, to, ahead)
                for start in to:
                    mirror_ends(flat, start, columns, 2, True)
                if first_row <= row < end_row:
                    _add(sums, 3, own)
            if first_row <= row - 1 < end_row:
                _pool(lines, row - 1, rows, columns, inside, sums)
    return approximations


@inlined
def _split_down(
    plane: Array,
    corner: tuple[int, int],
    row: int,
    columns: int,
    taps: Filter,
    floored: Rounding,
    lines: Array,
    to: int,
    line: int,
) -> None:
    (rows, stride), y, left = plane.shape, corner[0] + 2 * row, corner[1] - 1
    first, second = mirrored(y - 1, rows, True) * stride + left, y * stride + left
    third, fourth = mirrored(y + 1, rows, True) * stride + left, mirrored(y + 2, rows, True) * stride + left
    for x in range(0, columns + 1, LANES):
        a, b = load_pairs(plane, first + 2 * x), load_pairs(plane, second + 2 * x)
        c, d = load_pairs(plane, third + 2 * x), load_pairs(plane, fourth + 2 * x)
        for odd in range(2):
            low, high = _split(a[odd], b[odd], c[odd], d[odd], taps, floored)
            store(lines, to + 2 * odd * line + x, low)
            store(lines, to + (2 * odd + 1) * line + x, high)


@inlined
def _split(a: Lanes, b: Lanes, c: Lanes, d: Lanes, taps: Filter, floored: Rounding) -> tuple[Lanes, Lanes]:
    low = a * taps[0] + taps[7] + b * taps[1] + c * taps[2] + d * taps[3]
    high = (a - b) * taps[4] + taps[8] + (c - b) * taps[5] + (d - b) * taps[6]
    return (low, high) if floored is None else (floor(low), floor(high))


@inlined
def _split_across(
    lines: Array,
    row: int,
    columns: int,
    taps: Filter,
    floored: Rounding,
    steps: float | None,
    constants: Constants,
    inside: Array,
    approximations: Array,
    to: tuple[int, int],
    ahead: tuple[Array, Array, int],
) -> Three:
    """Leaves the restored and added detail in their lines, and gives the sums of the SRC's cubes.

    Meanwhile it fetches the two rows of both pictures that start at `ahead`.
    """
    straight, diagonal, gain_limit = constants
    line = len(inside)
    restored, added = (RESTORED + row % 2 * 3) * line, _added_row(row, line)
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        for below in range(2):
            at = ahead[2] + below * ahead[0].shape[1] + 2 * x
            prefetch(ahead[0], at)
            prefetch(ahead[1], at)
        oh, ov, od = _bands(lines, HALVES * line + x, line, taps, floored, approximations, to[0] + x)
        th, tv, td = _bands(lines, (HALVES + 4) * line + x, line, taps, floored, approximations, to[1] + x)
        rh, rv, rd = _restored((oh, ov, od), (th, tv, td), gain_limit)
        store(lines, restored + x, magnitude(rh) * straight)
        store(lines, restored + line + x, magnitude(rv) * straight)
        store(lines, restored + 2 * line + x, magnitude(rd) * diagonal)
        store(lines, added + x, (magnitude(th - rh) + magnitude(tv - rv)) * straight + magnitude(td - rd) * diagonal)
        weight = load(inside, x)
        cubes_h = cubes_h + _cube(oh, steps) * weight
        cubes_v = cubes_v + _cube(ov, steps) * weight
        cubes_d = cubes_d + _cube(od, steps) * weight
    mirror_ends(lines, added, columns, 1, True)
    return cubes_h, cubes_v, cubes_d


@inlined
def _bands(lines: Array, even: int, line: int, taps: Filter, floored: Rounding, target: Array, to: int) -> Three:
    approximation, vertical = _split_pairs(lines, even, even + 2 * line, taps, floored)
    horizontal, diagonal = _split_pairs(lines, even + line, even + 3 * line, taps, floored)
    store(target, to, approximation)
    return horizontal, vertical, diagonal


@inlined
def _split_pairs(lines: Array, even: int, odd: int, taps: Filter, floored: Rounding) -> tuple[Lanes, Lanes]:
    return _split(load(lines, even), load(lines, odd), load(lines, even + 1), load(lines, odd + 1), taps, floored)


@inlined
def _restored(original: Three, processed: Three, gain_limit: float) -> Three:
    (oh, ov, od), (th, tv, td) = original, processed
    if gain_limit != 1:
        gain = where_below((oh * th + ov * tv) * LARGEST_TURN, magnitude(oh * tv - ov * th), 1, gain_limit)
        oh, ov, od = oh * gain, ov * gain, od * gain
    return _up_to(th, oh), _up_to(tv, ov), _up_to(td, od)


@inlined
def _up_to(value: Lanes, limit: Lanes) -> Lanes:
    return smaller(larger(value, smaller(limit, 0)), larger(limit, 0))


@inlined
def _cube(value: Lanes, steps: float | None) -> Lanes:
    square = value * value
    return magnitude(value) * (square if steps is None else (floor(square * steps) + 1) * (1 / steps))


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
