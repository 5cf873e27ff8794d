"""The detail loss measure, in one sweep a scale that keeps only the approximation for the next.

Each row of the bands is made, split into restored and added detail, and pooled as soon as the row below it is there
to mask it. The margins are never pooled, so only the part of the picture that reaches the sums is transformed.

Coefficients are held in UNITs, the steps to which the first scale is rounded.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import floor, larger, magnitude, smaller, where_below
from framegauge_gpu.cpu.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, prefetch, store
from framegauge_gpu.cpu.lowpass import mirror_ends, mirrored
from framegauge_gpu.cpu.wavelet import HALVES, Depth, split_across, split_down
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.adm import (
    ACROSS_BITS,
    GAIN_LIMITS,
    MASK_TAP,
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
HIDES_ALL = 1e30
"""The threshold outside the pooled range."""
CELL = 1 << SCALES
"""The pixels to a position of the coarsest scale."""

Constants = tuple[float, float, tuple[bool, ...]]
"""The straight bands' weight, the diagonal's over that, and whether each form is wanted."""
Three = tuple[Lanes, Lanes, Lanes]

# The lines, each as long as a band's row and its spare vectors. Both pictures' halves come first.
FIRST_FORM = 2 * HALVES
# Then, for the usual form and for NEG:
RESTORED = 0  # three bands of two rows
ADDED = 6  # three rows
FORM = 9
FORMS = len(GAIN_LIMITS)
LINES = FIRST_FORM + FORMS * FORM


Plan = tuple[int, Depth, float | None, Constants, tuple[int, int], Array, Array, Array]
"""For one scale, as `_scale` unpacks it."""


def detail(src: Array, pvs: Array, depth: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    frames, rows, columns = src.shape
    (top, height), (left, width) = _needed(rows), _needed(columns)
    if not (0 < left <= columns - width - 2 and top + height + 2 < rows):  # small pictures are needed to their edges
        src, pvs, left = _with_margins(src), _with_margins(pvs), left + LANES
    first, *coarser = _plans(frames, rows, columns, depth, gain_limits)
    norms = np.zeros((FORMS + 1, frames, SCALES))
    weights, floors = weights_and_floors(rows, columns, FORMS)
    _scales(readonly(src), readonly(pvs), (top, left), first, tuple(coarser), weights, floors, norms)
    return *(norms[GAIN_LIMITS.index(limit)] for limit in gain_limits), norms[FORMS]


def _with_margins(planes: Array) -> Array:
    """Each row starts a vector in, with its mirror image on both sides. The approximations are laid out so, too."""
    frames, rows, columns = planes.shape
    wider = np.zeros((frames, rows, columns + 4 * LANES), planes.dtype)
    wider[..., LANES : LANES + columns] = planes
    wider[..., [LANES - 1, LANES + columns, LANES + columns + 1]] = planes[..., [1, -1, -2]]
    return wider


@per_thread
def _plans(frames: int, rows: int, columns: int, depth: int, gain_limits: tuple[float, ...]) -> list[Plan]:
    (top, height), (left, width), plans = _needed(rows), _needed(columns), []
    for scale, bits in enumerate(SQUARE_BITS):
        band_rows, band_columns = band_length(height, scale), band_length(width, scale)
        line = (band_columns // LANES + 5) * LANES
        inside, (_, straight, diagonal) = aligned_zeros(line), band_weights(scale)
        inside[slice(*_pooled_range(columns, left, scale))] = 1
        plan = (
            band_columns,
            None if scale else depth,
            None if bits is None else 2**bits / UNIT**2,
            (straight, diagonal / straight, tuple(limit in gain_limits for limit in GAIN_LIMITS)),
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
    cubes = np.zeros((SCALES, len(src), weights.shape[1]))
    finer = _scale(src, pvs, corner, first, cubes[0])
    for scale, plan in enumerate(coarser):
        finer = _scale(finer[0], finer[1], (0, LANES), plan, cubes[scale + 1])
    for (scale, frame, band), cube in np.ndenumerate(cubes):  # as the definition's `pooled`
        norms[band // 3, frame, scale] += cube ** (1 / 3) / UNIT * weights[scale, band] + floors[scale, 0]


@called
def _scale(src: Array, pvs: Array, corner: tuple[int, int], plan: Plan, cubes: Array) -> Array:
    columns, depth, steps, constants, (first_row, end_row), inside, lines, approximations = plan
    _, frames, rows, line = approximations.shape
    flat = approximations.reshape(-1)
    for frame in range(frames):
        x, y, sums = src[frame], pvs[frame], cubes[frame]
        for row in range(rows + 1):
            if row < rows:
                split_down(x, corner, row, columns, depth, lines, 0, line)
                split_down(y, corner, row, columns, depth, lines, HALVES * line, line)
                to = (frame * rows + row) * line + LANES, ((frames + frame) * rows + row) * line + LANES
                ahead = x, y, (corner[0] + 2 * row + 3) * x.shape[1] + corner[1]
                own = _split_row(lines, row, columns, depth, steps, constants, inside, flat, to, ahead)
                for start in to:
                    mirror_ends(flat, start, columns, 2, True)
                if first_row <= row < end_row:
                    _add(sums, 3 * FORMS, own, 1.0)
            if first_row <= row - 1 < end_row:
                for form in range(FORMS):
                    if constants[2][form]:
                        _add(sums, 3 * form, _pool(lines, form, row - 1, rows, columns, inside), constants[0] ** 3)
    return approximations


@inlined
def _split_row(
    lines: Array,
    row: int,
    columns: int,
    depth: Depth,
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
    line, (_, diagonal, (with_gain, without)) = len(inside), constants
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        for below in range(2):
            at = ahead[2] + below * ahead[0].shape[1] + 2 * x
            prefetch(ahead[0], at)
            prefetch(ahead[1], at)
        original, oh, ov, od = split_across(lines, x, line, depth)
        processed, th, tv, td = split_across(lines, HALVES * line + x, line, depth)
        store(approximations, to[0] + x, original)
        store(approximations, to[1] + x, processed)
        h, v, d = _along(th, oh), _along(tv, ov), _along(td, od)
        whole = magnitude(th) + magnitude(tv) + magnitude(td) * diagonal
        along, across = oh * th + ov * tv, oh * tv - ov * th
        oh, ov, od = magnitude(oh), magnitude(ov), magnitude(od)
        if with_gain:
            gain = where_below(along * LARGEST_TURN, magnitude(across), 1, GAIN_LIMITS[0])
            usual = smaller(h, oh * gain), smaller(v, ov * gain), smaller(d, od * gain) * diagonal
            _keep(lines, 0, row, line, x, usual, whole)
        if without:
            _keep(lines, 1, row, line, x, (smaller(h, oh), smaller(v, ov), smaller(d, od) * diagonal), whole)
        weight = load(inside, x)
        cubes_h = cubes_h + _cube(oh, steps) * weight
        cubes_v = cubes_v + _cube(ov, steps) * weight
        cubes_d = cubes_d + _cube(od, steps) * weight
    for form in range(FORMS):
        mirror_ends(lines, _added_row(form, row, line), columns, 1, True)
    return cubes_h, cubes_v, cubes_d


@inlined
def _along(value: Lanes, other: Lanes) -> Lanes:
    """The size of `value` where it has the sign of `other`, and else 0."""
    return where_below(value * other, 0, 0, magnitude(value))


@inlined
def _keep(lines: Array, form: int, row: int, line: int, x: int, restored: Three, whole: Lanes) -> None:
    """What is not restored of the PVS's `whole` detail was added. All are sizes, in the straight bands' weight."""
    for band in range(3):
        store(lines, _restored_row(form, row, line) + band * line + x, restored[band])
    store(lines, _added_row(form, row, line) + x, whole - (restored[0] + restored[1] + restored[2]))


@inlined
def _cube(size: Lanes, steps: float | None) -> Lanes:
    square = size * size
    return size * (square if steps is None else (floor(square * steps) + 1) * (1 / steps))


@inlined
def _pool(lines: Array, form: int, row: int, rows: int, columns: int, inside: Array) -> Three:
    line = len(inside)
    above, below = mirrored(row - 1, rows, True), mirrored(row + 1, rows, True)
    added = _added_row(form, above, line), _added_row(form, row, line), _added_row(form, below, line)
    restored = _restored_row(form, row, line)
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        around = _column(lines, added, x - 1) + _column(lines, added, x) + _column(lines, added, x + 1)
        threshold = where_below(load(inside, x), 1, HIDES_ALL, (around + load(lines, added[1] + x)) * MASK_TAP)
        cubes_h = cubes_h + _visible_cube(load(lines, restored + x), threshold)
        cubes_v = cubes_v + _visible_cube(load(lines, restored + line + x), threshold)
        cubes_d = cubes_d + _visible_cube(load(lines, restored + 2 * line + x), threshold)
    return cubes_h, cubes_v, cubes_d


@inlined
def _restored_row(form: int, row: int, line: int) -> int:
    return (FIRST_FORM + form * FORM + RESTORED + row % 2 * 3) * line


@inlined
def _added_row(form: int, row: int, line: int) -> int:
    """It starts a vector in, to leave room for the mirrored position before it."""
    return (FIRST_FORM + form * FORM + ADDED + row % 3) * line + LANES


@inlined
def _column(lines: Array, rows: tuple[int, int, int], x: int) -> Lanes:
    return load(lines, rows[0] + x) + load(lines, rows[1] + x) + load(lines, rows[2] + x)


@inlined
def _visible_cube(restored: Lanes, threshold: Lanes) -> Lanes:
    visible = larger(restored - threshold, 0)
    return visible * visible * visible


@inlined
def _add(sums: Array, first: int, cubes: Three, weight: float) -> None:
    for band in range(3):
        sums[first + band] += lane_sum(cubes[band]) * weight
