"""Exact sums over a region of a picture, for every small shift of it."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.products import MAX_DEPTH, STEP, nine_products, safe_steps
from framegauge_gpu.reference.pictures.shifted import Box, Reach


def shifted_moments(planes: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    totals, squares = _zeros(planes, reach), _zeros(planes, reach)
    _moments(readonly(planes), *box, totals, squares)
    return totals, squares


def shifted_products(src: Array, pvs: Array, box: Box, reach: Reach, depth: int) -> Array:
    totals = _zeros(src, reach)
    if min(reach) > 0 and depth <= MAX_DEPTH and box[2] >= STEP:
        _products_by_nines(readonly(src), readonly(pvs), *box, safe_steps(depth), np.zeros(STEP, pvs.dtype), totals)
    else:
        _products(readonly(src), readonly(pvs), *box, totals)
    return totals


def shifted_errors(src: Array, pvs: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    absolute, squares = _zeros(src, reach), _zeros(src, reach)
    _errors(readonly(src), readonly(pvs), *box, absolute, squares)
    return absolute, squares


def _zeros(planes: Array, reach: Reach) -> Array:
    return np.zeros((len(planes), 2 * reach[1] + 1, 2 * reach[0] + 1), np.int64)


@jit
def _moments(planes: Array, left: int, top: int, width: int, height: int, totals: Array, squares: Array) -> None:
    """Each row is summed once. Its sums then slide across, and go to every vertical shift that takes the row in."""
    down, across = totals.shape[1], totals.shape[2]
    for frame in range(planes.shape[0]):
        for y in range(height + down - 1):
            line = planes[frame, top - down // 2 + y, left - across // 2 :]
            total, square = np.int64(0), np.int64(0)
            for x in range(width):
                total += np.int64(line[x])
                square += np.int64(line[x]) * np.int64(line[x])
            for dx in range(across):
                if dx:
                    entering, leaving = np.int64(line[width + dx - 1]), np.int64(line[dx - 1])
                    total += entering - leaving
                    square += entering * entering - leaving * leaving
                for dy in range(max(0, y - height + 1), min(down, y + 1)):
                    totals[frame, dy, dx] += total
                    squares[frame, dy, dx] += square


@jit
def _products_by_nines(
    src: Array, pvs: Array, left: int, top: int, width: int, height: int, most_steps: int, tail: Array, totals: Array
) -> None:
    """Covers the shifts with squares of 3×3. The last square on each side may overlap its neighbour."""
    rows, columns = src.shape[1], src.shape[2]
    down, across = totals.shape[1], totals.shape[2]
    steps, sums = width // STEP, np.empty(9, np.int64)
    for frame in range(src.shape[0]):
        for square_y in range(0, down, 3):
            for square_x in range(0, across, 3):
                dy, dx = min(square_y, down - 3), min(square_x, across - 3)
                shift = (dy - down // 2) * columns + dx - across // 2
                sums[:] = 0
                for y in range(top, top + height):
                    start = (frame * rows + y) * columns + left
                    for step in range(0, steps, most_steps):
                        at = start + step * STEP
                        _add(sums, nine_products(src, at + shift, columns, pvs, at, min(most_steps, steps - step)))
                    # The row's last vector, with zeros for the samples that were summed already.
                    last = pvs[frame, y, left + width - STEP :]
                    for x in range(STEP - width % STEP, STEP):
                        tail[x] = last[x]
                    _add(sums, nine_products(src, start + width - STEP + shift, columns, tail, 0, 1))
                for index in range(9):
                    totals[frame, dy + index // 3, dx + index % 3] = sums[index]


@inlined
def _add(sums: Array, more: tuple[int, ...]) -> None:
    for index in range(9):
        sums[index] += more[index]


@jit
def _products(src: Array, pvs: Array, left: int, top: int, width: int, height: int, totals: Array) -> None:
    down, across = totals.shape[1], totals.shape[2]
    for frame in range(src.shape[0]):
        for y in range(top, top + height):
            fixed = pvs[frame, y, left:]
            for dy in range(down):
                for dx in range(across):
                    moved, total = src[frame, y + dy - down // 2, left + dx - across // 2 :], np.int64(0)
                    for x in range(width):
                        total += np.int64(moved[x]) * np.int64(fixed[x])
                    totals[frame, dy, dx] += total


@jit
def _errors(
    src: Array, pvs: Array, left: int, top: int, width: int, height: int, absolute: Array, squares: Array
) -> None:
    down, across = absolute.shape[1], absolute.shape[2]
    for frame in range(src.shape[0]):
        for y in range(top, top + height):
            fixed = pvs[frame, y, left:]
            for dy in range(down):
                for dx in range(across):
                    moved = src[frame, y + dy - down // 2, left + dx - across // 2 :]
                    row, row_squares = np.int32(0), np.int32(0)
                    for x in range(width):
                        difference = np.int32(np.int32(moved[x]) - np.int32(fixed[x]))
                        row = np.int32(row + abs(difference))
                        row_squares = np.int32(row_squares + difference * difference)
                    absolute[frame, dy, dx] += row
                    squares[frame, dy, dx] += row_squares
