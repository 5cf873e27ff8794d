"""Symmetric filters on `lanes`, shaped to the processor's registers. Every shape makes the same sums.

Left to itself, LLVM works on all the registers of sixteen lanes side by side, and with AVX2 it spills most of a
filter's inputs. So a storing filter takes one register's lanes at a time. It makes four outputs together, since loads
cost more than arithmetic. If its inputs and taps fit the registers, it keeps them for the next four.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, cast

from numba import types
from numba.core.cgutils import for_range_slice, unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.simd.lane_maths import _call
from framegauge_gpu.cpu.simd.lanes import LANES, _address, _as_lanes, _LanesType

SPARE_REGISTERS = 3
FUSED = ("contract",)

Taps = tuple[float, ...]
Strides = tuple[int, int]
"""Input i lies `i % 4` of the first and `i // 4` of the second from the start."""
_STRIDES = types.UniTuple(types.intp, 2)
StoringFilter = Callable[[Array, tuple[int, ...], Strides, Taps, float | None, Array, int, int], None]
"""Takes an array, where its inputs start (at two places, for their products), the strides and the taps; a half, to
round to whole numbers, or None; and a target, the first output's place in it, and how far apart they lie."""
Reader = Callable[[int], Any]


def _registers(context: Any) -> tuple[int, int]:
    """The bits in a vector register, and how many there are. Numba's cache is keyed by the same features."""
    features = context.codegen().magic_tuple()[-1].split(",")
    return (512, 32) if "+avx512f" in features else (256 if "+avx" in features else 128, 16)


def _reader(context: Any, builder: Any, kind: Any, array: Any, starts: list[Any], strides: Any, width: int) -> Reader:
    """Loads an input when it is first asked for. With two `starts`, it is the product of what lies at both."""
    step, fourth_step = unpack_tuple(builder, strides)

    @functools.cache
    def read(index: int) -> Any:
        offset = builder.add(builder.mul(step, step.type(index % 4)), builder.mul(fourth_step, step.type(index // 4)))
        places = (_address(context, builder, kind, array, builder.add(start, offset), width)[0] for start in starts)
        factors = [builder.load(place, align=1) for place in places]
        return functools.reduce(functools.partial(builder.fmul, flags=["nsz"]), factors)

    return read


def _four_outputs(builder: Any, read: Reader, weights: Sequence[Any], first: int = 0) -> list[Any]:
    """From the ends to the centre: the small terms come first, and each tap needs only two more inputs."""
    reach, outputs = len(weights) - 1, range(first, first + 4)

    def under(tap: int, out: int) -> Any:
        near, far = read(out + tap), read(out + reach - tap)
        return near if near is far else builder.fadd(near, far, flags=FUSED)

    sums = [builder.fmul(under(0, out), weights[0], flags=FUSED) for out in outputs]
    for tap in range(1, reach // 2 + 1):
        terms = (builder.fmul(under(tap, out), weights[tap], flags=FUSED) for out in outputs)
        sums = [builder.fadd(total, term, flags=FUSED) for total, term in zip(sums, terms, strict=True)]
    return sums


def storing_filter(count: int) -> StoringFilter:
    """One that makes `count` outputs, a multiple of four."""

    def define(
        typing: Any, values: Any, starts: Any, strides: Any, taps: Any, half: Any, target: Any, to: Any, apart: Any
    ) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            array, starts, strides, given, added, output, to, apart = arguments
            (bits, registers), whole = _registers(context), to.type
            width, window = bits // values.dtype.bitwidth, len(taps) + len(taps) // 2
            run = count if window + SPARE_REGISTERS <= registers else 4

            def spread(number: Any, kind: Any) -> Any:
                return _as_lanes(context, builder, number, kind, _LanesType(values.dtype), width)

            def rounded(mean: Any) -> Any:
                return _call(builder, "floor", builder.fadd(mean, spread(added, half)))

            weights = [spread(tap, taps.dtype) for tap in unpack_tuple(builder, given)]
            with (
                for_range_slice(builder, whole(0), whole(count), whole(run)) as (first, _),
                for_range_slice(builder, whole(0), whole(LANES), whole(width)) as (lane, _),
            ):
                fourths = builder.mul(builder.udiv(first, whole(4)), builder.extract_value(strides, 1))
                own = [builder.add(start, builder.add(fourths, lane)) for start in unpack_tuple(builder, starts)]
                read = _reader(context, builder, values, array, own, strides, width)
                fours = (_four_outputs(builder, read, weights, out) for out in range(0, run, 4))
                for out, mean in enumerate(itertools.chain.from_iterable(fours)):
                    place = builder.add(builder.add(to, lane), builder.mul(builder.add(first, whole(out)), apart))
                    address, _ = _address(context, builder, target, output, place, width)
                    builder.store(mean if half == types.none else rounded(mean), address, align=1)

        return types.none(values, starts, _STRIDES, taps, half, target, types.intp, types.intp), generate

    return cast(StoringFilter, intrinsic(define))
