"""Changes of depth and size that the J.247 models and the aligner share."""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import _INTEGERS, LANES, aligned_zeros, prefetch
from framegauge_gpu.cpu.simd.transpose import TILE, transpose
from framegauge_gpu.cpu.simd.word_filters import _WORDS, WORD_BIAS, _read, _spread, _write, pair_products
from framegauge_gpu.cpu.vmaf.lowpass import copy
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.pictures import resample as definition
from framegauge_gpu.reference.pictures.resample import WEIGHT_BITS, area_taps

PACKED = 4
"""Levels in 32 bits, the size that is transposed."""

Plan = tuple[tuple[Array, Array], tuple[Array, Array], int, tuple[Array, ...]]
"""The rows and their weights, each column's first cell and its weights, the bits to round away, and scratch."""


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
    _area_reduce(readonly(planes), _plan(planes.shape[2], depth, step_x, step_y, extent, size), reduced)
    return reduced


@per_thread
def _plan(columns: int, depth: int, step_x: int, step_y: int, extent: tuple[int, int], size: tuple[int, int]) -> Plan:
    """At 8 bits a sum down fits a word, and two neighbours make one 32-bit cell. Deeper, each has a cell."""
    per_cell, (sum_type, weight_type) = (2, (np.uint16, np.int16)) if depth == 8 else (1, (np.uint32, np.uint32))
    indexes, shares = area_taps(extent[0], size[0], step_x)
    width = _whole(size[0], PACKED * TILE)
    firsts = np.pad(indexes[:, 0] // per_cell, (0, width - size[0]))
    places = indexes - indexes[:, :1] // per_cell * per_cell
    weights = np.zeros((width, _whole(int(places.max()) + 1, per_cell)), weight_type)
    np.add.at(weights, (np.arange(size[0])[:, np.newaxis], places), shares)
    cells = _whole((columns + weights.shape[1]) // per_cell, TILE)
    strips = aligned_zeros(TILE * cells * per_cell, sum_type).reshape(TILE, -1)
    turned, packed, upright = (aligned_zeros(TILE * n, np.uint32) for n in (cells, width // PACKED, width // PACKED))
    scratch = strips, turned.reshape(-1, TILE), packed.reshape(-1, TILE), upright.reshape(TILE, -1)
    return area_taps(extent[1], size[1], step_y), (firsts, weights), 2 * WEIGHT_BITS + depth - 8, scratch


def _whole(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


@jit
def _area_reduce(planes: Array, plan: Plan, reduced: Array) -> None:
    """TILE rows at a time. Turned on its side, a band's sums across become sums of whole vectors."""
    (rows, row_weights), (firsts, weights), shift, (strips, turned, packed, upright) = plan
    (frames, height, width), levels = reduced.shape, upright.view(np.uint8)
    bias = WORD_BIAS if strips.itemsize == 2 else 0
    for frame in range(frames):
        for top in range(0, height, TILE):
            count = min(TILE, height - top)
            _sum_down(planes[frame], rows[top : top + count], row_weights[top : top + count], bias, strips)
            transpose(strips.view(np.uint32), turned)
            ahead = planes[frame, rows[top + count - 1, -1] + 1 : rows[min(top + 2 * TILE, height) - 1, -1] + 1]
            _sum_across(turned, firsts, weights, bias << WEIGHT_BITS, shift, packed, ahead)
            transpose(packed, upright)
            for y in range(count):
                copy(reduced, (frame * height + top + y) * width, levels, y * levels.shape[1], width)


@inlined
def _sum_down(plane: Array, rows: Array, weights: Array, bias: int, strips: Array) -> None:
    # Numba's operators widen to 64 bits, and its ufuncs do not: four times as many lanes.
    taps, narrow = rows.shape[1], strips.dtype.type
    for y in range(len(rows)):
        strip, start = strips[y], narrow(-bias)
        for tap in range(0, taps, 2):
            other = min(tap + 1, taps - 1)
            a, b = plane[rows[y, tap]], plane[rows[y, other]]
            weight_a, weight_b = narrow(weights[y, tap]), narrow(weights[y, other] * (other - tap))
            if tap == 0:
                for x in range(a.size):
                    strip[x] = np.add(start, np.add(np.multiply(a[x], weight_a), np.multiply(b[x], weight_b)))
            elif weight_a or weight_b:
                for x in range(a.size):
                    strip[x] = np.add(strip[x], np.add(np.multiply(a[x], weight_a), np.multiply(b[x], weight_b)))


@inlined
def _sum_across(
    turned: Array, firsts: Array, weights: Array, bias: int, shift: int, packed: Array, ahead: Array
) -> None:
    """Meanwhile it fetches the rows `ahead`."""
    taps, share, fetched = weights.shape[1], -(-ahead.size // len(firsts)), 0
    for x in range(0, len(firsts), PACKED):
        while fetched < (x + PACKED) * share:
            prefetch(ahead, fetched)
            fetched += 2 * LANES
        starts = firsts[x] * TILE, firsts[x + 1] * TILE, firsts[x + 2] * TILE, firsts[x + 3] * TILE
        _four_columns(turned, starts, weights, x * taps, taps, bias, shift, packed, x // PACKED * TILE)


def _type_columns(
    typing: Any, turned: Any, starts: Any, weights: Any, at: Any, taps: Any, bias: Any, shift: Any, packed: Any, to: Any
) -> Any:
    per_cell = 32 // weights.dtype.bitwidth

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cells, firsts, factors, at, taps, bias, shift, output, to = arguments
        totals = [cgutils.alloca_once_value(builder, _spread(context, builder, bias)) for _ in range(PACKED)]
        with cgutils.for_range(builder, builder.udiv(taps, taps.type(per_cell))) as loop:
            for column, (total, first) in enumerate(zip(totals, cgutils.unpack_tuple(builder, firsts), strict=True)):
                place = builder.add(first, builder.mul(loop.index, at.type(TILE)))
                own = builder.add(builder.mul(taps, at.type(column)), builder.mul(loop.index, at.type(per_cell)))
                values = _read(context, builder, turned, cells, place, TILE)
                factor = _read(context, builder, weights, factors, builder.add(at, own), per_cell)
                factor = _spread(context, builder, builder.zext(builder.bitcast(factor, ir.IntType(32)), at.type))
                if per_cell == 1:
                    product = builder.mul(values, factor)
                else:
                    product = pair_products(builder, builder.bitcast(values, _WORDS), builder.bitcast(factor, _WORDS))
                builder.store(builder.add(builder.load(total), product), total)
        one, white, together = _INTEGERS([1] * TILE), _INTEGERS([255] * TILE), _INTEGERS(None)
        for byte, total in enumerate(totals if sys.byteorder == "little" else totals[::-1]):
            # Rounds in two steps, so that 16-bit white does not overflow.
            halves = builder.lshr(builder.load(total), builder.sub(_spread(context, builder, shift), one))
            level = builder.lshr(builder.add(halves, one), one)
            level = builder.select(builder.icmp_unsigned("<", level, white), level, white)
            together = builder.or_(together, builder.shl(level, _INTEGERS([8 * byte] * TILE)))
        _write(context, builder, packed, output, to, together)

    number = types.intp
    return types.none(turned, starts, weights, number, number, number, number, packed, number), generate


_four_columns = intrinsic(_type_columns)
"""The levels of PACKED columns of the result, for TILE rows."""
