"""Sixteen float32 as one value in a compiled loop, for filters that LLVM does not vectorise by itself.

`+ - * /` work lane by lane, and with a float32 on the right. LLVM maps the lanes to whatever vectors the CPU has.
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
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(count: int) -> Array:
    """float32 zeros that start on a cache line, so that no whole vector straddles two."""
    spare = np.zeros(count + LANES, np.float32)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + count]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int = LANES) -> tuple[Any, Any]:
    """Where `count` elements of an array start, and their type as a vector."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, vector.as_pointer()), vector


def _load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = _address(context, builder, array, *arguments)
        return builder.load(address, align=1)

    return _lanes(array, types.intp), generate


def _load_phases(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = _address(context, builder, array, arguments[0], arguments[1], PHASES * LANES)
        elements = builder.load(address, align=1)
        if array.dtype == types.uint8 and sys.byteorder == "little":  # shifts cost less than shuffles of bytes
            words = builder.bitcast(elements, _INTEGERS)
            shifted = [builder.lshr(words, _INTEGERS([8 * phase] * LANES)) for phase in range(PHASES)]
            phases = [builder.and_(word, _INTEGERS([255] * LANES)) for word in shifted]
        else:
            picks = [_INTEGERS(list(range(phase, PHASES * LANES, PHASES))) for phase in range(PHASES)]
            phases = [builder.shuffle_vector(elements, elements, pick) for pick in picks]
        if array.dtype != types.float32:
            phases = [builder.uitofp(phase, _VECTOR) for phase in phases]
        return context.make_tuple(builder, signature.return_type, phases)

    return types.UniTuple(_lanes, PHASES)(array, types.intp), generate


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, _ = _address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], address, align=1)

    return types.none(array, types.intp, _lanes), generate


def _accumulate(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, doubles = _address(context, builder, array, *arguments[:2])
        total = builder.fadd(builder.load(address, align=1), builder.fpext(arguments[2], doubles))
        builder.store(total, address, align=1)

    return types.none(array, types.intp, _lanes), generate


def _lane_sum(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,), distance = arguments, LANES
        while distance := distance // 2:
            partners = _INTEGERS([lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_lanes), generate


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, _ = _address(context, builder, array, arguments[0], arguments[1])
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        read, keep_near, data = number(0), number(2), number(1)
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.bitcast(address, byte), read, keep_near, data])

    return types.none(array, types.intp), generate


prefetch: Callable[[Array, int], None] = intrinsic(_prefetch)
"""Start fetching an element into the cache. An index past the end does no harm."""
load: Callable[[Array, int], Lanes] = intrinsic(_load)
"""From an array of float32."""
load_phases: Callable[[Array, int], tuple[Lanes, ...]] = intrinsic(_load_phases)
"""PHASES × LANES unsigned integers or float32, dealt out in turn: element i goes to value i % PHASES."""
store: Callable[[Array, int, Lanes], None] = intrinsic(_store)
"""Into an array of float32."""
accumulate: Callable[[Array, int, Lanes], None] = intrinsic(_accumulate)
"""Add to an array of float64."""
lane_sum: Callable[[Lanes], float] = intrinsic(_lane_sum)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if signature.args[1] != _lanes:
            first_lane = builder.insert_element(_VECTOR(None), right, ir.IntType(32)(0))
            right = builder.shuffle_vector(first_lane, first_lane, _INTEGERS(None))
        return getattr(builder, instruction)(left, right, flags=["contract"])

    type_callable(symbol)(lambda context: lambda left, right: _lanes if left == _lanes else None)
    for right in (_lanes, types.float32):
        lower_builtin(symbol, _lanes, right)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
