"""Small copies of frames."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import CACHE_LINE, prefetch
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL

ROWS_IN_16_BITS = 256
ROWS_AHEAD = 4
SMALL_SIDES = (2, 4, 8)
Four = tuple[float, float, float, float]


def box_means(planes: Array, depth: int, box_x: int, box_y: int) -> Array:
    means = np.empty((len(planes), planes.shape[1] // box_y, planes.shape[2] // box_x), np.uint16)
    # Narrow sums fill the vector registers twice as well.
    strip = np.empty(planes.shape[2], np.uint16 if planes.itemsize == 1 else np.uint32)
    divisor = box_x * box_y << (depth - 8)
    if box_x in SMALL_SIDES and box_y in SMALL_SIDES:
        _small_box_means(readonly(planes), box_x, box_y, divisor.bit_length() - 1, strip, means)
    else:
        _box_means(readonly(planes), box_x, box_y, divisor, strip, means)
    return means


@jit
def _small_box_means(planes: Array, box_x: int, box_y: int, shift: int, strip: Array, means: Array) -> None:
    for frame in range(len(planes)):
        for row in range(means.shape[1]):
            _add_rows(planes[frame], row * box_y, (row + 1) * box_y, strip)
            # Only a width that the compiler knows is added across in vectors.
            if box_x == 2:
                _add_across(strip, 2, shift, means[frame, row])
            elif box_x == 4:
                _add_across(strip, 4, shift, means[frame, row])
            else:
                _add_across(strip, 8, shift, means[frame, row])


@inlined
def _add_across(strip: Array, box_x: int, shift: int, means: Array) -> None:
    half = np.uint32(1 << shift >> 1)
    for column in range(len(means)):
        total = np.uint32(0)
        for x in range(box_x):
            total = np.uint32(total + strip[np.uint64(column * box_x + x)])
        means[column] = np.uint32(total * STEPS_PER_LEVEL + half) >> (shift & 31)


@jit
def _box_means(planes: Array, box_x: int, box_y: int, divisor: int, strip: Array, means: Array) -> None:
    totals = np.empty(means.shape[2], np.int64)
    for frame in range(len(planes)):
        _sweep(planes[frame], box_x, box_y, divisor, strip, totals, means[frame])


@inlined
def _sweep(plane: Array, box_x: int, box_y: int, divisor: int, strip: Array, totals: Array, means: Array) -> None:
    rows, columns = means.shape
    for row in range(rows):
        bottom = (row + 1) * box_y
        for column in range(columns):
            totals[column] = 0
        for top in range(row * box_y, bottom, ROWS_IN_16_BITS):
            _add_rows(plane, top, min(top + ROWS_IN_16_BITS, bottom), strip)
            for column in range(columns):
                total = np.int64(0)
                for x in range(column * box_x, (column + 1) * box_x):
                    total += strip[np.uint32(x)]
                totals[column] += total
        for column in range(columns):
            means[row, column] = mean_in_steps(totals[column], divisor)


@inlined
def mean_in_steps(total: int, divisor: int) -> float:
    """As `fine_mean`, in doubles, which divide many at a time. The half keeps a whole quotient whole."""
    return (total * STEPS_PER_LEVEL + divisor // 2 + 0.5) / divisor


@inlined
def _add_rows(plane: Array, top: int, bottom: int, strip: Array) -> None:
    for x in range(strip.size):
        strip[x] = 0
    in_twos = top + (bottom - top) // 2 * 2
    for y in range(top, in_twos, 2):
        _fetch_rows(plane, y + ROWS_AHEAD, 2)
        a, b = plane[y], plane[y + 1]
        for x in range(strip.size):
            strip[x] += a[x] + b[x]
    for y in range(in_twos, bottom):
        _fetch_rows(plane, y + ROWS_AHEAD, 1)
        a = plane[y]
        for x in range(strip.size):
            strip[x] += a[x]


@inlined
def _fetch_rows(plane: Array, first: int, count: int) -> None:
    """The CPU does this well by itself only for a loop that reads one row at a time."""
    for at in range(first * plane.shape[1], (first + count) * plane.shape[1], CACHE_LINE // plane.itemsize):
        prefetch(plane, at)


def cross_products(these: Array, those: Array) -> Array:
    """Without the BLAS, whose idle threads would spin against ours, and with no copy of the rows as floats."""
    products = np.empty((len(these), len(those)))
    rows, columns = (readonly(np.ascontiguousarray(side)) for side in (these, those))
    _cross_products(rows, columns, those is these, products)
    return products


@jit
def _cross_products(these: Array, those: Array, symmetric: bool, products: Array) -> None:
    """Four rows against four, so that each sample that is loaded serves four sums. Past the end, a row repeats."""
    last_row, last_column = len(these) - 1, len(those) - 1
    for top in range(0, len(these), 4):
        rows = top, min(top + 1, last_row), min(top + 2, last_row), min(top + 3, last_row)
        for left in range(top if symmetric else 0, len(those), 4):
            columns = left, min(left + 1, last_column), min(left + 2, last_column), min(left + 3, last_column)
            first = second = third = fourth = 0.0, 0.0, 0.0, 0.0
            for x in range(these.shape[1]):
                other = _four(those, columns, x)
                a, b, c, d = _four(these, rows, x)
                first, second = _added(first, a, other), _added(second, b, other)
                third, fourth = _added(third, c, other), _added(fourth, d, other)
            for row, sums in zip(rows, (first, second, third, fourth)):  # noqa: B905, as Numba's has no `strict`
                for index in range(4):
                    products[row, columns[index]] = sums[index]
                    if symmetric:
                        products[columns[index], row] = sums[index]


@inlined
def _four(rows: Array, at: tuple[int, ...], x: int) -> Four:
    return float(rows[at[0], x]), float(rows[at[1], x]), float(rows[at[2], x]), float(rows[at[3], x])


@inlined
def _added(sums: Four, factor: float, other: Four) -> Four:
    return (
        sums[0] + factor * other[0],
        sums[1] + factor * other[1],
        sums[2] + factor * other[2],
        sums[3] + factor * other[3],
    )
