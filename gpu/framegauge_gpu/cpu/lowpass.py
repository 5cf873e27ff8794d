"""What the tuned versions of VMAF's features share: rows with mirrored margins, and a symmetric filter on `lanes`.

Loads cost more than arithmetic, so the filter makes four outputs at once. Going down, those are four rows. Going
across, a row is first dealt out into four phases, so that neighbours lie in different vectors.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import raw_memcpy, unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lanes import _INTEGERS, LANES, PHASES, Lanes, _address, _as_lanes, _LanesType
from framegauge_gpu.reference.lowpass import COARSE_DEPTH, TAP_BITS, TAPS

BLOCK = PHASES * LANES
BAND = 16
"""Rows of a coarser scale that are made at once."""
Taps = tuple[float, ...]


def next_scale(planes: Array, depth: int, scale: int) -> Array:
    frames, rows, columns = planes.shape
    coarse, width = np.empty((frames, rows // 2, columns // 2), np.uint16), columns + 2 * BLOCK
    samples, lines = np.empty((2 * BAND + len(TAPS[scale]), width), planes.dtype), np.empty(2 * width, np.uint16)
    _next_scale(readonly(planes), TAPS[scale], TAP_BITS + depth - COARSE_DEPTH, samples, lines, coarse)
    return coarse


@jit
def _next_scale(planes: Array, taps: tuple[int, ...], shift: int, samples: Array, lines: Array, coarse: Array) -> None:
    (frames, rows, columns), width, radius = coarse.shape, samples.shape[1], len(taps) // 2
    for frame in range(frames):
        plane = planes[frame]
        for top in range(0, rows, BAND):
            band = min(BAND, rows - top)
            for row in range(2 * (band + radius) - 1):
                copy_row(plane, 2 * top + row - radius, -radius, 2 * (columns + radius), False, samples, row * width)
            for row in range(band):
                for x in range(0, 2 * (columns + radius), LANES):
                    _filter_each(samples, 2 * row * width + x, width, taps, shift, lines, x)
                for x in range(0, columns, LANES):
                    _filter_every_other(lines, 2 * x, 1, taps, TAP_BITS, lines, width + x)
                copy(coarse, (frame * rows + top + row) * columns, lines, width, columns)


def inside_by_phase(columns: int, dtype: Any) -> Array:
    """1 for each of `columns` and 0 up to the end of their last block, as [block][phase][lane]."""
    inside = np.arange(-(-columns // BLOCK) * BLOCK) < columns
    return inside.reshape(-1, LANES, PHASES).swapaxes(1, 2).astype(dtype).ravel()


@inlined
def mirrored(index: int, length: int, repeat_last: bool) -> int:
    """As the definition's `mirrored_indexes`. Further out than that goes, it is some index that can be read."""
    return min(max(abs(index) if index < length else 2 * length - 2 + repeat_last - index, 0), length - 1)


@inlined
def copy_row(plane: Array, y: int, left: int, count: int, repeat_last: bool, target: Array, at: int) -> None:
    """`count` samples from (left, y) on, mirrored where they lie outside the plane."""
    rows, columns = plane.shape
    y = mirrored(y, rows, repeat_last)
    start, stop = max(left, 0), min(left + count, columns)
    copy(target, at + start - left, plane, y * columns + start, stop - start)
    for x in range(left, start):
        copy(target, at + x - left, plane, y * columns + mirrored(x, columns, repeat_last), 1)
    for x in range(stop, left + count):
        copy(target, at + x - left, plane, y * columns + mirrored(x, columns, repeat_last), 1)


def _copy_elements(typing: Any, target: Any, at: Any, source: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, _ = _address(context, builder, target, arguments[0], arguments[1])
        origin, _ = _address(context, builder, source, arguments[2], arguments[3])
        raw_memcpy(builder, to, origin, arguments[4], source.dtype.bitwidth // 8)

    return types.none(target, types.intp, source, types.intp, types.intp), generate


def _smooth_four(typing: Any, values: Any, at: Any, step: Any, fourth_step: Any, taps: Any) -> Any:
    lanes, count = _LanesType(values.dtype), len(taps)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, step, fourth_step, given = arguments
        weights = [_as_lanes(context, builder, tap, taps.dtype, lanes) for tap in unpack_tuple(builder, given)]
        inputs = []
        for index in range(count + 3):
            offset = builder.add(builder.mul(step, at.type(index % 4)), builder.mul(fourth_step, at.type(index // 4)))
            address, _ = _address(context, builder, values, array, builder.add(at, offset))
            inputs.append(builder.load(address, align=1))
        fused = ["contract"]
        sums = [builder.fmul(inputs[out + count // 2], weights[count // 2], flags=fused) for out in range(4)]
        for tap in range(count // 2):
            for out in range(4):
                pair = builder.fadd(inputs[out + tap], inputs[out + count - 1 - tap], flags=fused)
                sums[out] = builder.fadd(sums[out], builder.fmul(pair, weights[tap], flags=fused), flags=fused)
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(lanes, 4)(values, types.intp, types.intp, types.intp, taps), generate


def _integer_filter(spacing: int) -> Any:
    """LANES outputs of a symmetric filter, `spacing` samples apart, rounded to uint16. 32 bits hold it exactly."""

    def define(typing: Any, source: Any, at: Any, step: Any, taps: Any, shift: Any, target: Any, to: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            array, at, step, given, shift, output, to = arguments

            def spread(number: Any) -> Any:
                return _as_lanes(context, builder, number, types.intp, _LanesType(types.uint32))

            def load(tap: int) -> Any:
                index = builder.add(at, builder.mul(step, at.type(tap)))
                samples = builder.load(_address(context, builder, source, array, index, spacing * LANES)[0], align=1)
                picks = _INTEGERS([*range(0, spacing * LANES, spacing)])
                return builder.zext(builder.shuffle_vector(samples, samples, picks), _INTEGERS)

            weights, centre = [spread(tap) for tap in unpack_tuple(builder, given)], len(taps) // 2
            half = builder.lshr(builder.shl(shift.type(1), shift), shift.type(1))
            total = builder.add(spread(half), builder.mul(load(centre), weights[centre]))
            for tap in range(centre):
                total = builder.add(total, builder.mul(builder.add(load(tap), load(2 * centre - tap)), weights[tap]))
            address, narrow = _address(context, builder, target, output, to)
            builder.store(builder.trunc(builder.lshr(total, spread(shift)), narrow), address, align=1)

        return types.none(source, types.intp, types.intp, taps, types.intp, target, types.intp), generate

    return intrinsic(define)


_filter_each, _filter_every_other = _integer_filter(1), _integer_filter(2)
copy: Callable[[Array, int, Array, int, int], None] = intrinsic(_copy_elements)
"""To an array and a place in it, from another of the same type, so many elements."""
smooth_four: Callable[[Array, int, int, int, Taps], tuple[Lanes, ...]] = intrinsic(_smooth_four)
"""Four outputs of a symmetric filter, whose input i is at `at + i % 4 * step + i // 4 * fourth_step`."""
