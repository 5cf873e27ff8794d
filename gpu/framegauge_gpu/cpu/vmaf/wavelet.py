"""One step of ADM's wavelet transform: down the picture into two lines, and across those into four bands.

The first scale is in whole numbers, and rounds as the definition does. Its bands come out in steps of their last bit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined
from framegauge_gpu.cpu.simd.lanes import _INTEGERS, _VECTOR, LANES, Lanes, _lanes, load, load_pairs, store
from framegauge_gpu.cpu.simd.word_filters import (
    _PRODUCTS,
    _WORD,
    _WORDS,
    QUICK_ORDER,
    _half,
    _read,
    _spread,
    add_filtered,
    in_turn,
    joined_words,
)
from framegauge_gpu.cpu.vmaf.lowpass import mirrored
from framegauge_gpu.reference.vmaf.adm import ACROSS_BITS, DOWN_BITS, HIGH, LOW

TAP_BITS = 15
WHOLE_TAPS = tuple(tuple(_INTEGERS.element(round(tap * (1 << TAP_BITS))) for tap in taps) for taps in (LOW, HIGH))
ACROSS_SHIFT = TAP_BITS + DOWN_BITS - ACROSS_BITS
L0, L1, L2, L3, H0, _, H2, H3 = np.array([*LOW, *HIGH], np.float32)

HALVES = 4
"""A picture takes so many lines: low and high of the even columns, then of the odd. As words, low and high take two."""

Depth = int | None
"""Of the first scale's samples. None, for the others, leaves no test in the compiled loop."""


@inlined
def split_down(
    plane: Array, corner: tuple[int, int], row: int, columns: int, depth: Depth, lines: Array, to: int, line: int
) -> None:
    """For a `row` of bands with so many `columns`, whose pixels start at `corner`."""
    (rows, stride), y, left = plane.shape, corner[0] + 2 * row, corner[1] - 1
    first, second = mirrored(y - 1, rows, True) * stride + left, y * stride + left
    third, fourth = mirrored(y + 1, rows, True) * stride + left, mirrored(y + 2, rows, True) * stride + left
    for x in range(0, columns + 1, LANES):
        starts = first + 2 * x, second + 2 * x, third + 2 * x, fourth + 2 * x
        if depth is None:
            a, b = load_pairs(plane, starts[0]), load_pairs(plane, starts[1])
            c, d = load_pairs(plane, starts[2]), load_pairs(plane, starts[3])
            for odd in range(2):
                low, high = _split(a[odd], b[odd], c[odd], d[odd])
                store(lines, to + 2 * odd * line + x, low)
                store(lines, to + (2 * odd + 1) * line + x, high)
        else:
            _words_down(plane, starts, depth, lines, (2 * (to + x), 2 * (to + 2 * line + x)))


@inlined
def split_across(lines: Array, at: int, line: int, depth: Depth) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The approximation, and the horizontal, vertical and diagonal detail."""
    if depth is None:
        low, high = _split_pairs(lines, at, at + 2 * line), _split_pairs(lines, at + line, at + 3 * line)
    else:
        half = 1 << (ACROSS_SHIFT - 1) ^ depth >> 63  # as a constant, LLVM would add it last and not start from it
        low, high = _words_across(lines, 2 * at, half), _words_across(lines, 2 * (at + 2 * line), half)
    return low[0], high[0], low[1], high[1]


@inlined
def _split_pairs(lines: Array, even: int, odd: int) -> tuple[Lanes, Lanes]:
    return _split(load(lines, even), load(lines, odd), load(lines, even + 1), load(lines, odd + 1))


@inlined
def _split(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    return a * L0 + b * L1 + c * L2 + d * L3, (a - b) * H0 + (c - b) * H2 + (d - b) * H3


def _word_address(context: Any, builder: Any, kind: Any, lines: Any, index: Any) -> Any:
    words = builder.bitcast(context.make_array(kind)(context, builder, lines).data, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [index]), _WORDS.as_pointer())


def _type_down(typing: Any, plane: Any, starts: Any, depth: Any, lines: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        samples, firsts, bits, output, places = arguments
        # Mid-grey is half of the range, and a sum is shifted by the depth: TAP_BITS + depth − 8 − DOWN_BITS.
        half, shift = (_spread(context, builder, number) for number in (_half(builder, bits), bits))
        grey = builder.trunc(builder.shuffle_vector(half, half, _PRODUCTS(None)), _WORDS)
        rows = (_read(context, builder, plane, samples, at) for at in unpack_tuple(builder, firsts))
        a, b, c, d = (builder.sub(builder.zext(row, _WORDS), grey) for row in rows)
        halves = list(zip(in_turn(builder, a, b, QUICK_ORDER), in_turn(builder, c, d, QUICK_ORDER), strict=True))
        for taps, place in zip(WHOLE_TAPS, unpack_tuple(builder, places), strict=True):
            sums = (builder.ashr(add_filtered(builder, half, pairs, taps), shift) for pairs in halves)
            builder.store(joined_words(builder, *sums), _word_address(context, builder, lines, output, place), align=1)

    return types.none(plane, starts, types.intp, lines, to), generate


def _type_across(typing: Any, lines: Any, at: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = (builder.add(arguments[1], arguments[1].type(offset)) for offset in (0, 2))
        pairs = [builder.load(_word_address(context, builder, lines, arguments[0], at), align=1) for at in places]
        half, shift = _spread(context, builder, arguments[2]), _INTEGERS([ACROSS_SHIFT] * LANES)
        sums = (builder.ashr(add_filtered(builder, half, pairs, taps), shift) for taps in WHOLE_TAPS)
        return context.make_tuple(builder, signature.return_type, [builder.sitofp(each, _VECTOR) for each in sums])

    return types.UniTuple(_lanes, 2)(lines, types.intp, types.intp), generate


_words_down: Callable[[Array, tuple[int, ...], int, Array, tuple[int, int]], None] = intrinsic(_type_down)
"""WORDS columns of four rows, into the low and the high line. Places in the lines count words."""
_words_across: Callable[[Array, int, int], tuple[Lanes, Lanes]] = intrinsic(_type_across)
