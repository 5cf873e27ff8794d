"""What the tuned versions of VMAF's features share: rows with mirrored margins, and a symmetric filter on `lanes`.

Loads cost more than arithmetic, so the filter makes four outputs at once. Going down, those are four rows. Going
across, a row is first dealt out into four phases, so that neighbours lie in different vectors.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import raw_memcpy, unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lanes import LANES, PHASES, Lanes, _address, _as_lanes, _LanesType, aligned_zeros
from framegauge_gpu.cpu.word_filters import WORD_BIAS, WORDS, filter_down, halve_across
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.lowpass import COARSE_DEPTH, TAP_BITS, TAPS

BLOCK = PHASES * LANES
Taps = tuple[float, ...]


def next_scale(planes: Array, depth: int, scale: int) -> Array:
    frames, rows, columns = planes.shape
    shape = frames, rows // 2, columns // 2
    coarse = np.empty(math.prod(shape) + LANES, np.uint16)  # a row's last vector runs over
    taps, bits, samples, line = _workspace(columns, planes.dtype, scale)
    _next_scale(readonly(planes), taps, bits + depth - COARSE_DEPTH, bits, samples, line, coarse)
    return coarse[:-LANES].reshape(shape)


@per_thread
def _workspace(columns: int, dtype: Any, scale: int) -> tuple[tuple[int, ...], int, Array, Array]:
    halved = int(max(TAPS[scale]) >= WORD_BIAS)  # such taps are all even
    taps, width = tuple(tap >> halved for tap in TAPS[scale]), columns + 3 * WORDS
    return taps, TAP_BITS - halved, aligned_zeros(len(taps) * width, dtype), aligned_zeros(width, np.int16)


@jit
def _next_scale(
    planes: Array, taps: tuple[int, ...], down: int, across: int, samples: Array, line: Array, coarse: Array
) -> None:
    """`down` and `across` are the bits that each pass rounds away. A row starts WORDS into the line."""
    (frames, rows, columns), radius = planes.shape, len(taps) // 2
    for frame in range(frames):
        plane = planes[frame]
        for row in range(rows // 2):
            top = 2 * row - radius
            if top >= 0 and (top + len(taps)) * columns + WORDS <= plane.size:
                for x in range(0, columns, WORDS):
                    filter_down(plane, top * columns + x, columns, taps, down, line, WORDS + x)
            else:
                for tap in range(len(taps)):
                    copy_row(plane, top + tap, 0, columns, samples, tap * columns)
                for x in range(0, columns, WORDS):
                    filter_down(samples, x, columns, taps, down, line, WORDS + x)
            mirror_ends(line, WORDS, columns, radius, False)
            to = (frame * (rows // 2) + row) * (columns // 2)
            for x in range(0, columns // 2, LANES):
                halve_across(line, WORDS - radius + 2 * x, taps, across, coarse, to + x)


def inside_by_phase(columns: int, dtype: Any, phases: int = PHASES) -> Array:
    """1 for each of `columns` and 0 up to the end of their last block, as [block][phase][lane]."""
    inside = np.arange(-(-columns // BLOCK) * BLOCK) < columns
    return inside.reshape(-1, LANES, phases).swapaxes(1, 2).astype(dtype).ravel()


@inlined
def mirrored(index: int, length: int, repeat_last: bool) -> int:
    """As the definition's `mirrored_indexes`. Further out than that goes, it is some index that can be read."""
    return min(max(abs(index) if index < length else 2 * length - 2 + repeat_last - index, 0), length - 1)


@inlined
def copy_row(plane: Array, y: int, left: int, count: int, target: Array, at: int) -> None:
    """`count` samples from (left, y) on, mirrored where they lie outside the plane."""
    rows, columns = plane.shape
    y = mirrored(y, rows, False)
    start, stop = max(left, 0), min(left + count, columns)
    copy(target, at + start - left, plane, y * columns + start, stop - start)
    for x in range(left, start):
        copy(target, at + x - left, plane, y * columns + mirrored(x, columns, False), 1)
    for x in range(stop, left + count):
        copy(target, at + x - left, plane, y * columns + mirrored(x, columns, False), 1)


@inlined
def mirror_ends(line: Array, start: int, length: int, reach: int, repeat_last: bool) -> None:
    """Write `reach` elements before and after the row that lies in `line` from `start` on."""
    for step in range(1, reach + 1):
        line[start - step] = line[start + mirrored(-step, length, repeat_last)]
        line[start + length - 1 + step] = line[start + mirrored(length - 1 + step, length, repeat_last)]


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


copy: Callable[[Array, int, Array, int, int], None] = intrinsic(_copy_elements)
"""To an array and a place in it, from another of the same type, so many elements."""
smooth_four: Callable[[Array, int, int, int, Taps], tuple[Lanes, ...]] = intrinsic(_smooth_four)
"""Four outputs of a symmetric filter, whose input i is at `at + i % 4 * step + i // 4 * fourth_step`."""
