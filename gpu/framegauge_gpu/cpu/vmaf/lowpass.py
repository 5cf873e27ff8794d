"""VIF's coarser scales, and what the tuned filters share: rows with mirrored margins."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import raw_memcpy
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import LANES, PHASES, _address, aligned_zeros, prefetch
from framegauge_gpu.cpu.simd.word_filters import WORD_BIAS, WORDS, filter_down, halve_across
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.vmaf.lowpass import COARSE_DEPTH, TAP_BITS, TAPS

BLOCK = PHASES * LANES
Plan = tuple[tuple[int, ...], int, int, Array, Array]
"""For one scale: the taps, the bits that are rounded away down and across, and room for samples and for a line."""


def coarser_scales(planes: Array, depth: int) -> tuple[Array, ...]:
    scales: tuple[Array, ...] = _coarser_scales(readonly(planes), *_plans(planes.shape[2], planes.dtype, depth))
    return scales


@per_thread
def _plans(columns: int, dtype: Any, depth: int) -> list[Plan]:
    plans = []
    for scale in range(1, len(TAPS)):
        halved = int(max(TAPS[scale]) >= WORD_BIAS)  # such taps are all even
        taps, bits, width = tuple(tap >> halved for tap in TAPS[scale]), TAP_BITS - halved, columns + 3 * WORDS
        samples, line = aligned_zeros(len(taps) * width, dtype), aligned_zeros(width, np.int16)
        plans.append((taps, bits + depth - COARSE_DEPTH, bits, samples, line))
        columns, dtype, depth = columns // 2, np.uint16, COARSE_DEPTH
    return plans


@jit
def _coarser_scales(planes: Array, first: Plan, second: Plan, third: Plan) -> tuple[Array, ...]:
    half = _next_scale(planes, first)
    quarter = _next_scale(half, second)
    return half, quarter, _next_scale(quarter, third)


@called
def _next_scale(planes: Array, plan: Plan) -> Array:
    """A row starts WORDS into the line."""
    taps, down, across, samples, line = plan
    (frames, rows, columns), radius = planes.shape, len(taps) // 2
    coarse = np.empty(frames * (rows // 2) * (columns // 2) + LANES, np.uint16)  # a row's last vector runs over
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
                for below in range(2):
                    prefetch(plane, (top + len(taps) + 2 + below) * columns + 2 * x)
                prefetch(coarse, to + columns + x)
                halve_across(line, WORDS - radius + 2 * x, taps, across, coarse, to + x)
    return coarse[:-LANES].reshape(frames, rows // 2, columns // 2)


@functools.lru_cache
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


copy: Callable[[Array, int, Array, int, int], None] = intrinsic(_copy_elements)
"""To an array and a place in it, from another of the same type, so many elements."""
