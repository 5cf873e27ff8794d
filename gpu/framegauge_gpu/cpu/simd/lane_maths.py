"""More operations on `lanes`: loads of uint8, extremes, choices, rounding, and a fast square root and quotient."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.simd.lanes import _INTEGERS, _VECTOR, LANES, Lanes, _as_lanes, _lanes
from framegauge_gpu.cpu.simd.word_filters import _WORDS, _read, in_turn, pair_products

FAST = ("fast",)


def _widened(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    return builder.zext(_read(context, builder, kind, array, index, to.count), to)


def _load_bytes(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(_widened(context, builder, array, arguments[0], arguments[1], _INTEGERS), _VECTOR)

    return _lanes(array, types.intp), generate


def _load_squared_steps(typing: Any, array: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        steps = []
        for indexes in arguments[1:]:
            a, b, c, d = (
                _widened(context, builder, array, arguments[0], at, _WORDS) for at in unpack_tuple(builder, indexes)
            )
            steps.append(builder.sub(builder.add(a, b), builder.add(c, d)))
        halves = [builder.sitofp(pair_products(builder, both, both), _VECTOR) for both in in_turn(builder, *steps)]
        return context.make_tuple(builder, signature.return_type, halves)

    four = types.UniTuple(types.intp, 4)
    return types.UniTuple(_lanes, 2)(array, four, four), generate


def _spread(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], types.float32, _lanes)

    return _lanes(types.float32), generate


def _unary(build: Callable[[Any, Any], Any]) -> Any:
    def define(typing: Any, value: Any) -> Any:
        return value(value), lambda context, builder, signature, arguments: build(builder, *arguments)

    return intrinsic(define)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def define(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, arguments[0], _as_lanes(context, builder, arguments[1], right, left))

        return left(left, right), generate

    return intrinsic(define)


def _where_below(typing: Any, value: Any, limit: Any, below: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (
            _as_lanes(context, builder, *given, value) for given in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered("<", a, b), c, d)

    return value(value, limit, below, otherwise), generate


def _neighbours(typing: Any, before: Any, own: Any, after: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left = builder.shuffle_vector(*arguments[:2], _INTEGERS([*range(LANES - 1, 2 * LANES - 1)]))
        right = builder.shuffle_vector(*arguments[1:], _INTEGERS([*range(1, LANES + 1)]))
        return context.make_tuple(builder, signature.return_type, (left, right))

    return types.UniTuple(own, 2)(before, own, after), generate


def _split_exponent(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, layout = arguments[0].type, np.finfo(value.element.name)
        words, bias = ir.VectorType(ir.IntType(layout.bits), LANES), layout.maxexp - 1
        bits = builder.bitcast(arguments[0], words)
        fraction = builder.and_(bits, words([(1 << layout.nmant) - 1] * LANES))
        mantissa = builder.bitcast(builder.or_(fraction, words([bias << layout.nmant] * LANES)), floats)
        exponent = builder.sub(builder.lshr(bits, words([layout.nmant] * LANES)), words([bias] * LANES))
        parts = mantissa, builder.sitofp(builder.trunc(exponent, _INTEGERS), floats)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(value, 2)(value), generate


def _call(builder: Any, name: str, value: Any) -> Any:
    kind, suffix = ir.FunctionType(value.type, [value.type]), f"v{value.type.count}{value.type.element.intrinsic_name}"
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value], fastmath=FAST)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _root(builder: Any, square: Any) -> Any:
    # Written as x / √x, this becomes an estimate and one Newton step, several times faster than the CPU's root.
    positive = _larger(builder, square, _VECTOR([2.0**-60] * LANES))
    inverse = builder.fdiv(_VECTOR([1.0] * LANES), _call(builder, "sqrt", positive), flags=FAST)
    # Fused with what follows, equal roots would not cancel exactly. Numba makes "fast" whatever has no flag at all.
    return builder.fmul(square, inverse, flags=("nsz",))


load_bytes: Callable[[Array, int], Lanes] = intrinsic(_load_bytes)
"""From an array of uint8."""
load_squared_steps: Callable[[Array, tuple[int, ...], tuple[int, ...]], tuple[Lanes, Lanes]] = intrinsic(
    _load_squared_steps
)
"""2 × LANES sums of two squared steps. A step is a + b − c − d, from four places in an array of uint8."""
spread: Callable[[float], Lanes] = intrinsic(_spread)
"""One number in every lane."""
magnitude: Callable[[Lanes], Lanes] = _unary(lambda builder, value: _call(builder, "fabs", value))
floor: Callable[[Lanes], Lanes] = _unary(lambda builder, value: _call(builder, "floor", value))
root: Callable[[Lanes], Lanes] = _unary(_root)
"""The square root, to about 3e-7."""
larger: Callable[[Lanes, Lanes], Lanes] = _binary(_larger)
smaller: Callable[[Lanes, Lanes], Lanes] = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
quotient: Callable[[Lanes, Lanes], Lanes] = _binary(lambda builder, a, b: builder.fdiv(a, b, flags=FAST))
"""a / b, to about 3e-7."""
where_below: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_where_below)
"""The third argument where the first is under the second, and else the fourth. All but the first may be numbers."""
neighbours: Callable[[Lanes, Lanes, Lanes], tuple[Lanes, Lanes]] = intrinsic(_neighbours)
"""Of three vectors in a row, what lies to the left and to the right of each lane of the second."""
split_exponent: Callable[[Lanes], tuple[Lanes, Lanes]] = intrinsic(_split_exponent)
"""A positive value as a factor from 1 to 2, and a whole power of two."""
