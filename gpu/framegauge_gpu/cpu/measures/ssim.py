"""Structural similarity in one sweep.

With s = x + y and d = x − y, four filtered maps (s, d, s², d²) give both factors:

    1 − luminance = 2 μd² / (μs² + μd² + 2 C1)        1 − contrast·structure = 2 σd² / (σs² + σd² + 2 C2)

What is summed is the loss, 1 − SSIM. So float32's error shrinks with the damage, and equal frames give exactly 1.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import where_below
from framegauge_gpu.cpu.simd.lanes import LANES, PHASES, Lanes, lane_sum, load, store
from framegauge_gpu.cpu.simd.windows import (
    BAND,
    FIRST,
    SECOND,
    fetch_ahead,
    filter_across,
    filter_down,
    place,
    samples,
    take_rows,
    workspace,
)
from framegauge_gpu.cpu.vmaf.lowpass import BLOCK, inside_by_phase
from framegauge_gpu.reference.measures.ssim import GAUSSIAN, K1, K2, WINDOW

Constants = tuple[float, ...]
"""The centre of s, 2 C1, 2 C2, and 2 or 0 to count the luminance or not."""

MAPS = 4
REACH = WINDOW - 1
TAPS = tuple(np.array(GAUSSIAN, np.float32))


def mean_ssim(src: Array, pvs: Array, peak: int) -> Array:
    return _mean_similarity(src, pvs, peak, luminance_weight=1)


def mean_contrast_structure(src: Array, pvs: Array, peak: int) -> Array:
    return _mean_similarity(src, pvs, peak, luminance_weight=0)


def halve(planes: Array) -> Array:
    frames, rows, columns = planes.shape
    means = np.empty((frames, (rows + 1) // 2, (columns + 1) // 2), np.float32)
    _halve(readonly(planes), means)
    return means


def _mean_similarity(src: Array, pvs: Array, peak: int, luminance_weight: int) -> Array:
    means, columns = np.empty(len(src)), src.shape[2]
    constants = (float(peak), 2 * (K1 * peak) ** 2, 2 * (K2 * peak) ** 2, 2.0 * luminance_weight)
    inside, scratch = inside_by_phase(columns - REACH, np.float32), workspace(columns, src.dtype, np.float32)
    _similarities(readonly(src), readonly(pvs), inside, constants, *scratch, means)
    return means


@jit
def _similarities(
    src: Array, pvs: Array, inside: Array, constants: Constants, ring: Array, column: Array, tile: Array, means: Array
) -> None:
    frames, rows, columns = src.shape
    for frame in range(frames):
        x, y, total = src[frame], pvs[frame], 0.0
        for top in range(0, rows - REACH, BAND):
            take_rows(x, y, top, REACH, 0, ring)
            for block in range(-1, len(inside) // BLOCK):
                _filter_block(ring, top, block + 1, constants[0], column, tile)
                loss = load(inside, 0) * 0
                for row in range(min(BAND, rows - REACH - top) if block >= 0 else 0):
                    fetch_ahead(x, y, top + BAND + REACH, block, row)
                    filter_across(tile, row, MAPS, block, TAPS, column)
                    for at in range(0, BLOCK, LANES):
                        loss = loss + where_below(load(inside, block * BLOCK + at), 1, 0, _loss(column, at, constants))
                total += lane_sum(loss)
        means[frame] = 1 - total / ((rows - REACH) * (columns - REACH))


@inlined
def _filter_block(ring: Array, top: int, block: int, centre: float, column: Array, tile: Array) -> None:
    for phase in range(PHASES):
        for row in range(BAND + REACH):
            x, y = samples(ring, top + row, block, phase)
            store(column, FIRST + row * LANES, x + y - centre)
            store(column, SECOND + row * LANES, x - y)
        for index, value in enumerate((FIRST, SECOND)):
            filter_down(column, (value,), TAPS, None, tile, place(index, block, phase))
            filter_down(column, (value, value), TAPS, None, tile, place(index + 2, block, phase))


@inlined
def _loss(means: Array, at: int, constants: Constants) -> Lanes:
    centre, c1, c2, luminance_weight = constants
    s, d = load(means, at), load(means, at + BLOCK)
    variance_s, variance_d = load(means, at + 2 * BLOCK) - s * s, load(means, at + 3 * BLOCK) - d * d
    brightness = s + centre
    l_lost, l_whole = d * d * luminance_weight, brightness * brightness + (d * d + c1)
    cs_lost, cs_whole = variance_d + variance_d, variance_s + variance_d + c2
    return (l_lost * cs_whole + cs_lost * (l_whole - l_lost)) / (l_whole * cs_whole)


@jit
def _halve(planes: Array, means: Array) -> None:
    rows, columns = planes.shape[1], planes.shape[2]
    for frame in range(planes.shape[0]):
        for y in range(means.shape[1]):
            upper, lower, out = planes[frame, 2 * y], planes[frame, min(2 * y + 1, rows - 1)], means[frame, y]
            for x in range(columns // 2):
                left = np.float32(upper[2 * x]) + np.float32(lower[2 * x])
                right = np.float32(upper[2 * x + 1]) + np.float32(lower[2 * x + 1])
                out[x] = (left + right) * np.float32(0.25)
            if columns % 2:
                out[-1] = (np.float32(upper[-1]) + np.float32(lower[-1])) * np.float32(0.5)
