"""Sixteen floats as one value in a compiled loop, for filters that LLVM does not vectorise by itself.

They are float32, unless they were loaded from an array of float64. `+ - * /` work lane by lane, and with a number on
the right. LLVM maps the lanes to whatever vectors the CPU has.
Indexes count elements from the start of a C-contiguous array, and are not checked.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from framegauge_gpu.arrays import Array

LANES = 16
PHASES = 4
CACHE_LINE = 64
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


_lanes = _LanesType(types.float32)


def _model(manager: Any, kind: _LanesType) -> Any:
    return models.PrimitiveModel(manager, kind, ir.VectorType(manager[kind.element].get_value_type(), LANES))


register_model(_LanesType)(_model)


def aligned_zeros(count: int, dtype: Any = np.float32) -> Array:
    """Zeros that start on a cache line, so that no whole vector straddles two."""
    size = count * np.dtype(dtype).itemsize
    spare = np.zeros(size + CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % CACHE_LINE
    zeros: Array = spare[start : start + size].view(dtype)
    return zeros


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, like: _LanesType, count: int = LANES) -> Any:
    """Lanes as they are, or a number in every lane."""
    if isinstance(kind, _LanesType):
        return value
    number = context.cast(builder, value, kind, like.element)
    first_lane = builder.insert_element(ir.VectorType(number.type, count)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first_lane, first_lane, ir.VectorType(ir.IntType(32), count)(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int = LANES) -> tuple[Any, Any]:
    """Where `count` elements of an array start, and their type as a vector."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, vector.as_pointer()), vector


def _load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = _address(context, builder, array, *arguments)
        return builder.load(address, align=1)

    return _LanesType(array.dtype)(array, types.intp), generate


def _dealing_load(count: int) -> Any:
    def define(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address, _ = _address(context, builder, array, arguments[0], arguments[1], count * LANES)
            phases = _dealt(builder, builder.load(address, align=1), array.dtype.bitwidth, count)
            if array.dtype != types.float32:
                phases = [builder.uitofp(phase, _VECTOR) for phase in phases]
            return context.make_tuple(builder, signature.return_type, phases)

        return types.UniTuple(_lanes, count)(array, types.intp), generate

    return intrinsic(define)


def _dealt(builder: Any, elements: Any, bits: int, count: int) -> list[Any]:
    if bits * count <= 32 and sys.byteorder == "little":  # shifts cost less than shuffles of bytes
        words = builder.zext(builder.bitcast(elements, ir.VectorType(ir.IntType(bits * count), LANES)), _INTEGERS)
        shifted = [builder.lshr(words, _INTEGERS([bits * phase] * LANES)) for phase in range(count)]
        return [builder.and_(word, _INTEGERS([(1 << bits) - 1] * LANES)) for word in shifted]
    picks = [_INTEGERS(list(range(phase, count * LANES, count))) for phase in range(count)]
    return [builder.shuffle_vector(elements, elements, pick) for pick in picks]


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, vector = _address(context, builder, array, *arguments[:2])
        widened = arguments[2] if array.dtype == value.element else builder.fpext(arguments[2], vector)
        builder.store(widened, address, align=1)

    return types.none(array, types.intp, value), generate


def _accumulate(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, doubles = _address(context, builder, array, *arguments[:2])
        total = builder.fadd(builder.load(address, align=1), builder.fpext(arguments[2], doubles))
        builder.store(total, address, align=1)

    return types.none(array, types.intp, _lanes), generate


def _lane_sum(typing: Any, value: Any) -> Any:
    return value.element(value), lambda context, builder, signature, arguments: _fold(builder, builder.fadd, *arguments)


def _lane_product(typing: Any, value: Any) -> Any:
    return value.element(value), lambda context, builder, signature, arguments: _fold(builder, builder.fmul, *arguments)


def _fold(builder: Any, join: Any, values: Any) -> Any:
    distance = LANES
    while distance := distance // 2:
        partners = _INTEGERS([lane ^ distance for lane in range(LANES)])
        values = join(values, builder.shuffle_vector(values, values, partners))
    return builder.extract_element(values, ir.IntType(32)(0))


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        read, keep_near, data = number(0), number(2), number(1)
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        for offset in range(0, 2 * LANES, 8 * CACHE_LINE // array.dtype.bitwidth):
            at = builder.add(arguments[1], arguments[1].type(offset))
            address, _ = _address(context, builder, array, arguments[0], at)
            builder.call(function, [builder.bitcast(address, byte), read, keep_near, data])

    return types.none(array, types.intp), generate


prefetch: Callable[[Array, int], None] = intrinsic(_prefetch)
"""Start fetching 2 × LANES elements into the cache. An index past the end does no harm."""
load: Callable[[Array, int], Lanes] = intrinsic(_load)
"""From an array of floats."""
load_phases: Callable[[Array, int], tuple[Lanes, ...]] = _dealing_load(PHASES)
"""PHASES × LANES unsigned integers or float32, dealt out in turn: element i goes to value i % PHASES."""
load_pairs: Callable[[Array, int], tuple[Lanes, Lanes]] = _dealing_load(2)
"""The same for 2 × LANES: the even elements, and the odd ones."""
store: Callable[[Array, int, Lanes], None] = intrinsic(_store)
"""Into an array of floats that are at least as wide."""
accumulate: Callable[[Array, int, Lanes], None] = intrinsic(_accumulate)
"""Add to an array of float64."""
lane_sum: Callable[[Lanes], float] = intrinsic(_lane_sum)
lane_product: Callable[[Lanes], float] = intrinsic(_lane_product)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _as_lanes(context, builder, arguments[1], signature.args[1], signature.args[0])
        return getattr(builder, instruction)(arguments[0], right, flags=["contract"])

    type_callable(symbol)(lambda context: lambda left, right: left if isinstance(left, _LanesType) else None)
    for right in (_LanesType, types.Number):
        lower_builtin(symbol, _LanesType, right)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
