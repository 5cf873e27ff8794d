"""Changes of depth and size that the J.247 models and the aligner share."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.cpu.lanes import aligned_zeros
from framegauge_gpu.cpu.transpose import TILE, transpose
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference import resample as definition
from framegauge_gpu.reference.resample import WEIGHT_BITS, area_taps

BAND = 64
"""Rows reduced at a time. Turned on its side, a band's sums across become sums down, which vectorise."""


def repeat_chroma(planes: Array, step_x: int, step_y: int, width: int, height: int) -> Array:
    if step_x != 2:  # rare, and a loop vectorises only where its step is a constant
        return definition.repeat_chroma(planes, step_x, step_y, width, height)
    repeated = np.empty((len(planes), height, width), planes.dtype)
    _double_across(readonly(planes), step_y, repeated)
    return repeated


@jit
def _double_across(planes: Array, step_y: int, repeated: Array) -> None:
    height, width = repeated.shape[1:]
    for frame in range(len(planes)):
        for y in range(height):
            samples, line = planes[frame, y // step_y], repeated[frame, y]
            for x in range(width // 2):
                line[2 * x] = line[2 * x + 1] = samples[x]
            line[width - 1] = samples[(width - 1) // 2]


def area_reduce(
    planes: Array, depth: int, step_x: int, step_y: int, extent: tuple[int, int], size: tuple[int, int]
) -> Array:
    reduced = np.empty((len(planes), size[1], size[0]), np.uint8)
    down, across = area_taps(extent[1], size[1], step_y), area_taps(extent[0], size[0], step_x)
    strips = _strips(planes.shape[2], depth)
    _area_reduce(readonly(planes), *down, *across, 2 * WEIGHT_BITS + depth - 8, strips, reduced)
    return reduced


@per_thread
def _strips(columns: int, depth: int) -> Array:
    width = -(-columns // TILE) * TILE
    return aligned_zeros(BAND * width, np.uint16 if depth == 8 else np.uint32).reshape(BAND, width)


@jit
def _area_reduce(
    planes: Array,
    rows: Array,
    row_weights: Array,
    columns: Array,
    column_weights: Array,
    shift: int,
    strips: Array,
    reduced: Array,
) -> None:
    height, width = reduced.shape[1:]
    turned = np.empty((strips.shape[1], BAND), strips.dtype)
    cells = np.zeros((-(-width // TILE) * TILE, BAND), np.uint8)
    upright = np.empty((BAND, len(cells)), np.uint8)
    for frame in range(len(planes)):
        for top in range(0, height, BAND):
            count = min(BAND, height - top)
            _sum_down(planes[frame], rows[top : top + count], row_weights[top : top + count], strips)
            transpose(strips, turned)
            _sum_across(turned, columns, column_weights, shift, cells)
            transpose(cells, upright)
            for y in range(count):
                line, done = reduced[frame, top + y], upright[y]
                for x in range(width):
                    line[x] = done[x]


@jit
def _sum_down(plane: Array, rows: Array, weights: Array, strips: Array) -> None:
    # Numba's operators widen to 64 bits, and its ufuncs do not: four times as many lanes.
    taps, narrow = rows.shape[1], strips.dtype.type
    for y in range(len(rows)):
        strip = strips[y]
        for tap in range(0, taps, 2):
            other = min(tap + 1, taps - 1)
            a, b = plane[rows[y, tap]], plane[rows[y, other]]
            weight_a, weight_b = narrow(weights[y, tap]), narrow(weights[y, other] * (other - tap))
            if tap == 0:
                for x in range(a.size):
                    strip[x] = np.add(np.multiply(a[x], weight_a), np.multiply(b[x], weight_b))
            elif weight_a or weight_b:
                for x in range(a.size):
                    strip[x] = np.add(strip[x], np.add(np.multiply(a[x], weight_a), np.multiply(b[x], weight_b)))


@jit
def _sum_across(turned: Array, columns: Array, weights: Array, shift: int, cells: Array) -> None:
    sums, one = np.empty(BAND, np.uint32), np.uint32(1)
    for x in range(len(columns)):
        for y in range(BAND):
            sums[y] = 0
        for tap in range(columns.shape[1]):
            column, weight = np.uint32(columns[x, tap]), np.uint16(weights[x, tap])
            for y in range(BAND):
                sums[y] += turned[column, y] * weight
        for y in range(BAND):
            # Rounds in two steps, so that 16-bit white does not overflow.
            halves = np.right_shift(sums[y], np.uint32(shift - 1))
            cells[x, y] = min(np.right_shift(np.add(halves, one), one), np.uint32(255))
