"""Exact filters on whole numbers. Taps are taken two at a time in 16 bits, which x86 does in one instruction."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.simd.lanes import _INTEGERS, _VECTOR, LANES, Lanes, _address, _as_lanes, _lanes, _LanesType

WORDS = 2 * LANES
WORD_BIAS = 1 << 15
"""Taken from an unsigned word, so that it can be multiplied as a signed one."""
QUICK_ORDER = sorted(range(WORDS), key=lambda at: at // 4 % 2)
"""No word leaves its 128 bits, which is how x86 and ARM interleave."""
_WORD = ir.IntType(16)
_WORDS = ir.VectorType(_WORD, WORDS)
_PRODUCTS = ir.VectorType(ir.IntType(32), WORDS)


def pair_products(builder: Any, words: Any, factors: Any) -> Any:
    """Of WORDS signed products, the LANES sums of neighbours."""
    products = builder.mul(builder.sext(words, _PRODUCTS), builder.sext(factors, _PRODUCTS))
    even, odd = (builder.shuffle_vector(products, products, _INTEGERS([*range(at, WORDS, 2)])) for at in (0, 1))
    return builder.add(even, odd)


def in_turn(builder: Any, first: Any, second: Any, order: Sequence[int] = range(WORDS)) -> list[Any]:
    """The words of two vectors, each beside its like in the other, in two halves."""
    halves = ([at + side * WORDS for at in half for side in range(2)] for half in (order[:LANES], order[LANES:]))
    return [builder.shuffle_vector(first, second, _PRODUCTS(half)) for half in halves]


def joined_words(builder: Any, first: Any, second: Any) -> Any:
    """The low words of two vectors of sums that are in QUICK_ORDER, in their own order."""
    places = [2 * QUICK_ORDER.index(at) + (sys.byteorder == "big") for at in range(WORDS)]
    return builder.shuffle_vector(builder.bitcast(first, _WORDS), builder.bitcast(second, _WORDS), _PRODUCTS(places))


def _tap_pairs(builder: Any, taps: Sequence[Any]) -> list[Any]:
    """Each two taps in turn through a vector. An odd one out goes with 0."""
    # No tap is negative. Given a plain 0, LLVM would drop half the pair, and with it the quick instruction.
    zero = builder.ashr(taps[0], taps[0].type(taps[0].type.width - 1))
    words, vectors = [builder.trunc(tap, _WORD) for tap in (*taps, zero)], []
    for first in range(0, len(taps), 2):
        pair = ir.VectorType(_WORD, 2)(None)
        for side in range(2):
            pair = builder.insert_element(pair, words[first + side], ir.IntType(32)(side))
        vectors.append(builder.shuffle_vector(pair, pair, _PRODUCTS([0, 1] * LANES)))
    return vectors


def add_filtered(builder: Any, total: Any, pairs: Sequence[Any], taps: Sequence[Any]) -> Any:
    """`total` and a filter's LANES outputs. `pairs` has a vector of words for each two taps."""
    for words, factors in zip(pairs, _tap_pairs(builder, taps), strict=True):
        total = builder.add(total, pair_products(builder, words, factors))
    return total


def _read(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int = WORDS) -> Any:
    return builder.load(_address(context, builder, kind, array, index, count)[0], align=1)


def _write(context: Any, builder: Any, kind: Any, array: Any, index: Any, values: Any) -> None:
    address, narrow = _address(context, builder, kind, array, index, values.type.count)
    builder.store(builder.trunc(values, narrow), address, align=1)


def _spread(context: Any, builder: Any, number: Any) -> Any:
    return _as_lanes(context, builder, number, types.intp, _LanesType(types.uint32))


def _half(builder: Any, shift: Any) -> Any:
    return builder.lshr(builder.shl(shift.type(1), shift), shift.type(1))


def _sum_across(context: Any, builder: Any, kind: Any, line: Any, at: Any, taps: Any, total: Any) -> Any:
    each = unpack_tuple(builder, taps)
    pairs = [_read(context, builder, kind, line, builder.add(at, at.type(tap))) for tap in range(0, len(each), 2)]
    return add_filtered(builder, total, pairs, each)


def _filter_down(typing: Any, source: Any, at: Any, step: Any, taps: Any, shift: Any, line: Any, to: Any) -> Any:
    count, centre = len(taps), len(taps) // 2

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, at, step, given, shift, output, to = arguments
        weights = unpack_tuple(builder, given)[: centre + 1]

        def folded(start: int, kind: Any) -> list[Any]:
            """The rows that share a tap, added, and last the centre's."""
            places = (builder.add(builder.add(at, at.type(start)), builder.mul(step, at.type(n))) for n in range(count))
            rows = [builder.zext(_read(context, builder, source, array, place, kind.count), kind) for place in places]
            return [*(builder.add(rows[tap], rows[-1 - tap]) for tap in range(centre)), rows[centre]]

        start = builder.sub(_half(builder, shift), builder.shl(shift.type(WORD_BIAS), shift))
        totals = [_spread(context, builder, start)] * 2
        if source.dtype == types.uint8:
            rows = folded(0, _WORDS)
            rows.append(rows[-1])
            pairs = (in_turn(builder, rows[tap], rows[tap + 1], QUICK_ORDER) for tap in range(0, len(weights), 2))
            halves = zip(*pairs, strict=True)
            totals = [add_filtered(builder, total, pairs, weights) for total, pairs in zip(totals, halves, strict=True)]
        else:  # two rows together overflow a word
            for half in range(2):
                for row, weight in zip(folded(half * LANES, _INTEGERS), weights, strict=True):
                    totals[half] = builder.add(totals[half], builder.mul(row, _spread(context, builder, weight)))
        shifted = [builder.lshr(total, _spread(context, builder, shift)) for total in totals]
        if source.dtype == types.uint8:
            _write(context, builder, line, output, to, joined_words(builder, *shifted))
        else:
            _write(context, builder, line, output, to, builder.shuffle_vector(*shifted, _PRODUCTS([*range(WORDS)])))

    return types.none(source, types.intp, types.intp, taps, types.intp, line, types.intp), generate


def _halve_across(typing: Any, line: Any, at: Any, taps: Any, shift: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, at, given, shift, output, to = arguments
        start = builder.add(_half(builder, shift), builder.shl(shift.type(WORD_BIAS), shift))
        total = _sum_across(context, builder, line, array, at, given, _spread(context, builder, start))
        _write(context, builder, target, output, to, builder.lshr(total, _spread(context, builder, shift)))

    return types.none(line, types.intp, taps, types.intp, target, types.intp), generate


def _every_other_sum(typing: Any, line: Any, at: Any, taps: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, given = arguments
        if line.dtype == types.int16:
            return builder.sitofp(_sum_across(context, builder, line, array, at, given, _INTEGERS(None)), _VECTOR)
        total = _VECTOR(None)
        for index, tap in enumerate(unpack_tuple(builder, given)):
            numbers = _read(context, builder, line, array, builder.add(at, at.type(index)))
            own = builder.sitofp(builder.shuffle_vector(numbers, numbers, _INTEGERS([*range(0, WORDS, 2)])), _VECTOR)
            total = builder.fadd(total, builder.fmul(own, _as_lanes(context, builder, tap, taps.dtype, _lanes)))
        return total

    return _lanes(line, types.intp, taps), generate


filter_down: Callable[[Array, int, int, tuple[int, ...], int, Array, int], None] = intrinsic(_filter_down)
"""WORDS outputs of a symmetric filter whose inputs are `step` apart, rounded to int16 less WORD_BIAS."""
halve_across: Callable[[Array, int, tuple[int, ...], int, Array, int], None] = intrinsic(_halve_across)
"""LANES outputs of a filter, at every other word of what `filter_down` wrote, rounded to uint16."""
every_other_sum: Callable[[Array, int, tuple[int, ...]], Lanes] = intrinsic(_every_other_sum)
"""LANES outputs of a filter, at every other element of an array of int16 or, more slowly, of int32."""
