"""The detail loss measure, in one sweep a scale that keeps only the approximation for the next.

Each row of the bands is made, split into kept and added detail for each form, and pooled as soon as the row below it is
there to mask it. The margins are never pooled, so only the part of the picture that reaches the sums is transformed.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import floor, larger, magnitude, neighbours, smaller, where_below
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, prefetch, store
from framegauge_gpu.cpu.vmaf.lowpass import mirror_ends, mirrored
from framegauge_gpu.cpu.vmaf.wavelet import HALVES, Depth, split_across, split_down
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.vmaf.adm import (
    ADDED,
    BANDS,
    KEPT,
    KINDS,
    MASK_TAP,
    PRESENT,
    SAME_DIRECTION,
    SCALES,
    SQUARE_BITS,
    UNIT,
    Form,
    band_length,
    margin,
)

LARGEST_TURN = (1 / SAME_DIRECTION - 1) ** 0.5
"""As a tangent, which float32 holds far better than a cosine so near to 1."""
HIDES_ALL = 1e30
"""The threshold outside the pooled range."""
CELL = 1 << SCALES
"""The pixels to a position of the coarsest scale."""

Three = tuple[Lanes, Lanes, Lanes]

# The lines, each as long as a band's row and its spare vectors. Both pictures' halves come first.
FIRST_FORM = 2 * HALVES
# Then, for each form:
SIZES = 0  # two rows, each as [vector][kind][band]
VECTORS = 2 * BANDS  # of that, for each vector of positions
MASKS = 2 * VECTORS  # for each kind, three rows of the other kind's sum
FORM = MASKS + 2 * 3

Plan = tuple[int, Depth, float | None, Array, Array, tuple[int, int], Array, Array, Array]
"""For one scale, as `_scale` unpacks it.

Its `terms` have a row for each form: the gain limit, the diagonal band's weight over the others', and `with_added`.
"""


def detail(src: Array, pvs: Array, depth: int, forms: tuple[Form, ...]) -> Array:
    frames, rows, columns = src.shape
    (top, height), (left, width) = _needed(rows), _needed(columns)
    if not (0 < left <= columns - width - 2 and top + height + 2 < rows):  # small pictures are needed to their edges
        src, pvs, left = _with_margins(src), _with_margins(pvs), left + LANES
    first, *coarser = _plans(frames, rows, columns, depth, forms)
    cubes = np.zeros((frames, len(forms), SCALES, len(KINDS), BANDS))
    _scales(readonly(src), readonly(pvs), (top, left), first, tuple(coarser), cubes)
    return cubes


def _with_margins(planes: Array) -> Array:
    """Each row starts a vector in, with its mirror image on both sides. The approximations are laid out so, too."""
    frames, rows, columns = planes.shape
    wider = np.zeros((frames, rows, columns + 4 * LANES), planes.dtype)
    wider[..., LANES : LANES + columns] = planes
    wider[..., [LANES - 1, LANES + columns, LANES + columns + 1]] = planes[..., [1, -1, -2]]
    return wider


@per_thread
def _plans(frames: int, rows: int, columns: int, depth: int, forms: tuple[Form, ...]) -> list[Plan]:
    (top, height), (left, width), plans = _needed(rows), _needed(columns), []
    gain_limits, weights, with_added = map(np.array, zip(*forms, strict=True))
    for scale, bits in enumerate(SQUARE_BITS):
        band_rows, band_columns = band_length(height, scale), band_length(width, scale)
        line = (band_columns // LANES + 5) * LANES
        inside, (straight, diagonal) = aligned_zeros(line), weights[:, scale].T
        inside[slice(*_pooled_range(columns, left, scale))] = 1
        plan = (
            band_columns,
            None if scale else depth,
            None if bits is None else 2**bits / UNIT**2,
            np.stack([gain_limits, diagonal / straight, with_added], axis=1, dtype=np.float32),
            (weights[:, scale] / UNIT) ** 3,
            _pooled_range(rows, top, scale),
            inside,
            aligned_zeros((FIRST_FORM + len(forms) * FORM) * line),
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
    src: Array, pvs: Array, corner: tuple[int, int], first: Plan, coarser: tuple[Plan, ...], cubes: Array
) -> None:
    finer = _scale(src, pvs, corner, first, cubes, 0)
    for scale, plan in enumerate(coarser):
        finer = _scale(finer[0], finer[1], (0, LANES), plan, cubes, scale + 1)


@called
def _scale(src: Array, pvs: Array, corner: tuple[int, int], plan: Plan, cubes: Array, scale: int) -> Array:
    columns, depth, steps, terms, cubed_weights, (first_row, end_row), inside, lines, approximations = plan
    _, frames, rows, line = approximations.shape
    flat = approximations.reshape(-1)
    for frame in range(frames):
        x, y = src[frame], pvs[frame]
        for row in range(rows + 1):
            if row < rows:
                split_down(x, corner, row, columns, depth, lines, 0, line)
                split_down(y, corner, row, columns, depth, lines, HALVES * line, line)
                to = (frame * rows + row) * line + LANES, ((frames + frame) * rows + row) * line + LANES
                ahead = x, y, (corner[0] + 2 * row + 3) * x.shape[1] + corner[1]
                own = _split_row(lines, row, columns, depth, steps, terms, inside, flat, to, ahead)
                for start in to:
                    mirror_ends(flat, start, columns, 2, True)
                for form in range(len(terms) if first_row <= row < end_row else 0):
                    _add(cubes, (frame, form, scale, PRESENT), own, cubed_weights[form, 0], cubed_weights[form, 1])
            for form in range(len(terms) if first_row <= row - 1 < end_row else 0):
                for kind in range(1 + int(terms[form, 2])):
                    visible = _pool(lines, form, kind, row - 1, rows, columns, inside)
                    _add(cubes, (frame, form, scale, kind), visible, cubed_weights[form, 0], cubed_weights[form, 0])
    return approximations


@inlined
def _split_row(
    lines: Array,
    row: int,
    columns: int,
    depth: Depth,
    steps: float | None,
    terms: Array,
    inside: Array,
    approximations: Array,
    to: tuple[int, int],
    ahead: tuple[Array, Array, int],
) -> Three:
    """Leaves the kept and added detail in their lines, and gives the sums of the SRC's cubes.

    Meanwhile it fetches the two rows of both pictures that start at `ahead`.
    """
    line = len(inside)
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
        along, across = (oh * th + ov * tv) * LARGEST_TURN, magnitude(oh * tv - ov * th)
        oh, ov, od = magnitude(oh), magnitude(ov), magnitude(od)
        th, tv, td = magnitude(th), magnitude(tv), magnitude(td)
        for form in range(len(terms)):  # all are sizes, in the straight bands' weight
            gain, diagonal = where_below(along, across, 1, terms[form, 0]), terms[form, 1]
            kept = smaller(h, oh * gain), smaller(v, ov * gain), smaller(d, od * gain) * diagonal
            all_kept = kept[0] + kept[1] + kept[2]
            _keep(lines, form, KEPT, row, line, x, kept, th + tv + td * diagonal - all_kept)
            if terms[form, 2]:
                added = th - kept[0], tv - kept[1], td * diagonal - kept[2]
                _keep(lines, form, ADDED, row, line, x, added, all_kept)
        weight = load(inside, x)
        cubes_h = cubes_h + _cube(oh, steps) * weight
        cubes_v = cubes_v + _cube(ov, steps) * weight
        cubes_d = cubes_d + _cube(od, steps) * weight
    for form in range(len(terms)):
        for kind in range(1 + int(terms[form, 2])):
            mirror_ends(lines, _mask_row(form, kind, row, line), columns, 1, True)
    return cubes_h, cubes_v, cubes_d


@inlined
def _along(value: Lanes, other: Lanes) -> Lanes:
    """The size of `value` where it has the sign of `other`, and else 0."""
    return where_below(value * other, 0, 0, magnitude(value))


@inlined
def _keep(lines: Array, form: int, kind: int, row: int, line: int, x: int, sizes: Three, mask: Lanes) -> None:
    for band in range(BANDS):
        store(lines, _sizes_row(form, kind, row, line) + x * VECTORS + band * LANES, sizes[band])
    store(lines, _mask_row(form, kind, row, line) + x, mask)


@inlined
def _cube(size: Lanes, steps: float | None) -> Lanes:
    square = size * size
    return size * (square if steps is None else (floor(square * steps) + 1) * (1 / steps))


@inlined
def _pool(lines: Array, form: int, kind: int, row: int, rows: int, columns: int, inside: Array) -> Three:
    line = len(inside)
    above, below = mirrored(row - 1, rows, True), mirrored(row + 1, rows, True)
    masks = _mask_row(form, kind, above, line), _mask_row(form, kind, row, line), _mask_row(form, kind, below, line)
    before, own = _column(lines, masks, -LANES), _column(lines, masks, 0)
    cubes_h = cubes_v = cubes_d = load(inside, 0) * 0
    for x in range(0, columns, LANES):
        after, sizes = _column(lines, masks, x + LANES), _sizes_row(form, kind, row, line) + x * VECTORS
        left, right = neighbours(before, own, after)
        around = left + own + right + load(lines, masks[1] + x)
        threshold = where_below(load(inside, x), 1, HIDES_ALL, around * MASK_TAP)
        cubes_h = cubes_h + _visible_cube(load(lines, sizes), threshold)
        cubes_v = cubes_v + _visible_cube(load(lines, sizes + LANES), threshold)
        cubes_d = cubes_d + _visible_cube(load(lines, sizes + 2 * LANES), threshold)
        before, own = own, after
    return cubes_h, cubes_v, cubes_d


@inlined
def _sizes_row(form: int, kind: int, row: int, line: int) -> int:
    return (FIRST_FORM + form * FORM + SIZES + row % 2 * VECTORS) * line + kind * BANDS * LANES


@inlined
def _mask_row(form: int, kind: int, row: int, line: int) -> int:
    """It starts a vector in, to leave room for the mirrored position before it."""
    return (FIRST_FORM + form * FORM + MASKS + kind * 3 + row % 3) * line + LANES


@inlined
def _column(lines: Array, rows: tuple[int, int, int], x: int) -> Lanes:
    return load(lines, rows[0] + x) + load(lines, rows[1] + x) + load(lines, rows[2] + x)


@inlined
def _visible_cube(size: Lanes, threshold: Lanes) -> Lanes:
    visible = larger(size - threshold, 0)
    return visible * visible * visible


@inlined
def _add(sums: Array, at: tuple[int, int, int, int], cubes: Three, straight: float, diagonal: float) -> None:
    for band in range(BANDS):
        sums[at[0], at[1], at[2], at[3], band] += lane_sum(cubes[band]) * (straight if band < 2 else diagonal)
