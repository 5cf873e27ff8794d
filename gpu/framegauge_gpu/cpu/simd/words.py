"""Whole numbers as one value in a compiled loop, as `lanes` has floats: WORDS of uint16, or LANES of int32.

`+ - * & << >>` work number by number, and with a plain number on the right. A comparison gives all ones or 0 in each.
Indexes count elements from the start of a C-contiguous array of either type, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.simd.lanes import _INTEGERS, _VECTOR, LANES, Lanes, _as_lanes, _lanes, _LanesType
from framegauge_gpu.cpu.simd.word_filters import _PRODUCTS, _WORDS, WORDS, _read, _write
from framegauge_gpu.reference.measures.hvs import BLOCK, STEP

Words = Any


class _WordsType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element, self.vector = element, _WORDS if element == types.uint16 else _INTEGERS
        super().__init__(f"Words({element})")


_words, _integers = _WordsType(types.uint16), _WordsType(types.int32)
register_model(_WordsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Words as they are, and a number in every word."""
    left, given = signature.args[0], zip(arguments, signature.args, strict=True)
    like = _LanesType(left.element), left.vector.count
    return [value if kind == left else _as_lanes(context, builder, value, kind, *like) for value, kind in given]


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def define(typing: Any, left: Any, right: Any) -> Any:
        return _words(left, right), lambda context, builder, *call: build(builder, *_vectors(context, builder, *call))

    return intrinsic(define)


def _comparison(symbol: str) -> Any:
    return _binary(lambda builder, a, b: builder.sext(builder.icmp_unsigned(symbol, a, b), _WORDS))


def _is_set(builder: Any, flags: Any) -> Any:
    return builder.icmp_signed("<", flags, _WORDS(None))


def _load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read(context, builder, array, arguments[0], arguments[1], signature.return_type.vector.count)

    return _WordsType(array.dtype)(array, types.intp), generate


def _load_blocks(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = _read(context, builder, array, arguments[0], arguments[1], BLOCK * LANES)
        picks = (_INTEGERS([*range(column, column + STEP * LANES, STEP)]) for column in range(BLOCK))
        columns = [builder.zext(builder.shuffle_vector(row, row, pick), _INTEGERS) for pick in picks]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_integers, BLOCK)(array, types.intp), generate


def _as_floats(typing: Any, value: Any) -> Any:
    return _lanes(_integers), lambda context, builder, signature, arguments: builder.sitofp(arguments[0], _VECTOR)


def _load_even(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = _read(context, builder, array, arguments[0], arguments[1], 2 * WORDS)
        return builder.shuffle_vector(both, both, _PRODUCTS([*range(0, 2 * WORDS, 2)]))

    return _words(array, types.intp), generate


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _write(context, builder, array, *arguments)

    return types.none(array, types.intp, _WordsType(array.dtype)), generate


def _chosen(typing: Any, flags: Any, where_set: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_is_set(builder, arguments[0]), *arguments[1:])

    return _words(_words, _words, _words), generate


def _clipped(typing: Any, value: Any, low: Any, high: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, low, high = _vectors(context, builder, signature, arguments)
        raised = builder.select(builder.icmp_signed("<", value, low), low, value)
        return builder.select(builder.icmp_signed(">", raised, high), high, raised)

    return _integers(_integers, low, high), generate


def _bits(typing: Any, flags: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(_is_set(builder, arguments[0]), ir.IntType(WORDS)), ir.IntType(64))

    return types.int64(_words), generate


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


load_words: Callable[[Array, int], Words] = intrinsic(_load)
load_even_words: Callable[[Array, int], Words] = intrinsic(_load_even)
"""Every other one of 2 × WORDS."""
load_blocks: Callable[[Array, int], tuple[Words, ...]] = intrinsic(_load_blocks)
"""One row of LANES of PSNR-HVS's blocks, as int32, column by column. It reads BLOCK × LANES elements."""
as_floats: Callable[[Words], Lanes] = intrinsic(_as_floats)
"""Of int32."""
store_words: Callable[[Array, int, Words], None] = intrinsic(_store)
equal: Callable[[Words, Words], Words] = _comparison("==")
above: Callable[[Words, Words], Words] = _comparison(">")
least: Callable[[Words, Words], Words] = _binary(lambda b, x, y: b.select(b.icmp_unsigned("<", x, y), x, y))
chosen: Callable[[Words, Words, Words], Words] = intrinsic(_chosen)
"""The second argument where a comparison held, and else the third."""
clipped: Callable[[Words, int, int], Words] = intrinsic(_clipped)
"""Of int32."""
bits_of: Callable[[Words], int] = intrinsic(_bits)
"""A comparison as one bit for each word, the first word's lowest."""
lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
"""The place of the lowest bit that is set. One must be."""


def _define(symbol: Callable[[Any, Any], Any], unsigned: str, signed: str | None = None) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        instruction = signed if signed and signature.args[0].element.signed else unsigned
        return getattr(builder, instruction)(*_vectors(context, builder, signature, arguments))

    type_callable(symbol)(lambda context: lambda left, right: left if isinstance(left, _WordsType) else None)
    for right in (_WordsType, types.Integer):
        lower_builtin(symbol, _WordsType, right)(generate)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr", "ashr")
