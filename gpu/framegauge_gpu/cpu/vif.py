"""Visual information fidelity in one sweep, over tiles small enough to stay in the cache.

Five maps (x, y, x², y², xy) are filtered down into the tile, and then across. No pixel takes a logarithm: the terms
are multiplied, and the product's powers of two are counted.

Whether a pixel is flat hangs on the last digits of its variance. Among the many pixels of the fine scales those
errors cancel, so float32 will do. The coarse scales, where one pixel can move VMAF, take float64.
"""

import math
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import floor, larger, smaller, split_exponent, where_below
from framegauge_gpu.cpu.lanes import (
    LANES,
    PHASES,
    Lanes,
    aligned_zeros,
    lane_product,
    lane_sum,
    load,
    load_phases,
    store,
)
from framegauge_gpu.cpu.lowpass import BLOCK, Taps, copy_row, inside_by_phase, smooth_four
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.lowpass import COARSE_DEPTH, TAPS, weights
from framegauge_gpu.reference.vif import EYE_NOISE, FLAT_PENALTY

PRECISION = (np.float32, np.float32, np.float64, np.float64)
MEANS, MAPS = 2, 5
TILE_ROWS, TILE_COLUMNS = 16, 10 * BLOCK
REACH = len(TAPS[0]) - 1

# The samples under a tile, as [picture][row][column].
SAMPLE_ROW = TILE_COLUMNS + 2 * BLOCK
SAMPLE_PICTURE = (TILE_ROWS + REACH) * SAMPLE_ROW
# One vector's width of them, as [map][row][lane].
COLUMN_MAP = (TILE_ROWS + REACH) * LANES
# The tile once filtered down, as [row][map][phase][column].
PHASE_STEP = (TILE_COLUMNS + BLOCK) // PHASES
MAP_STEP = PHASES * PHASE_STEP
ROW_STEP = MAPS * MAP_STEP + LANES  # padded, to spread the rows over the cache's sets

Constants = tuple[float, float, float, float]
"""A sample in steps of a rounded mean, the eye's noise and the flat penalty in squared samples, and the gain limit."""


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limit: float) -> Array:
    level, ratios = 1 << (depth - 8), np.empty(len(src))
    constants = (2.0 ** (COARSE_DEPTH - depth), EYE_NOISE * level**2, FLAT_PENALTY / level**2, float(gain_limit))
    taps, inside, samples, column, tile = _workspace(src.shape[2], src.dtype, scale)
    _fidelity(readonly(src), readonly(pvs), taps, constants, inside, samples, column, tile, ratios)
    return ratios


@per_thread
def _workspace(columns: int, dtype: Any, scale: int) -> tuple[Taps, Array, Array, Array, Array]:
    precision, samples = PRECISION[scale], aligned_zeros(2 * SAMPLE_PICTURE, dtype)
    column, tile = aligned_zeros(MAPS * COLUMN_MAP, precision), aligned_zeros(TILE_ROWS * ROW_STEP, precision)
    return tuple(weights(scale, precision)), inside_by_phase(columns, precision), samples, column, tile


@jit
def _fidelity(
    src: Array,
    pvs: Array,
    taps: Taps,
    constants: Constants,
    inside: Array,
    samples: Array,
    column: Array,
    tile: Array,
    ratios: Array,
) -> None:
    frames, rows, columns = src.shape
    reach = len(taps) - 1
    for frame in range(frames):
        conveyed = present = 0.0
        x, y = src[frame], pvs[frame]
        for top in range(0, rows, TILE_ROWS):
            for left in range(0, columns, TILE_COLUMNS):
                width = min(TILE_COLUMNS, columns - left)
                for row in range(TILE_ROWS + reach):
                    place, at = (top + row - reach // 2, left - reach // 2), row * SAMPLE_ROW
                    copy_row(x, place[0], place[1], width + reach, samples, at)
                    copy_row(y, place[0], place[1], width + reach, samples, at + SAMPLE_PICTURE)
                _filter_down(samples, width + reach, taps, constants[0], column, tile)
                for row in range(min(TILE_ROWS, rows - top)):
                    sums = _information(tile, row * ROW_STEP, width, taps, constants, inside, left, column)
                    conveyed, present = conveyed + sums[0], present + sums[1]
        ratios[frame] = conveyed / present


@inlined
def _filter_down(samples: Array, width: int, taps: Taps, steps: float, column: Array, tile: Array) -> None:
    for block in range(-(-width // BLOCK)):
        for phase in range(PHASES):
            for row in range(TILE_ROWS + len(taps) - 1):
                at, to = row * SAMPLE_ROW + block * BLOCK + phase, row * LANES
                # By way of the column, which gives them its precision.
                store(column, to, load_phases(samples, at)[0])
                store(column, to + COLUMN_MAP, load_phases(samples, at + SAMPLE_PICTURE)[0])
                x, y = load(column, to), load(column, to + COLUMN_MAP)
                store(column, to + 2 * COLUMN_MAP, x * x)
                store(column, to + 3 * COLUMN_MAP, y * y)
                store(column, to + 4 * COLUMN_MAP, x * y)
            for top in range(0, TILE_ROWS, 4):
                to = top * ROW_STEP + phase * PHASE_STEP + block * LANES
                for index in range(MEANS):
                    smooth = smooth_four(column, index * COLUMN_MAP + top * LANES, LANES, 4 * LANES, taps)
                    for row in range(4):
                        rounded = floor(smooth[row] * steps + 0.5) * (1 / steps)
                        store(tile, to + row * ROW_STEP + index * MAP_STEP, rounded)
                for index in range(MEANS, MAPS):
                    smooth = smooth_four(column, index * COLUMN_MAP + top * LANES, LANES, 4 * LANES, taps)
                    for row in range(4):
                        store(tile, to + row * ROW_STEP + index * MAP_STEP, smooth[row])


@inlined
def _information(
    tile: Array, start: int, width: int, taps: Taps, constants: Constants, inside: Array, left: int, means: Array
) -> tuple[float, float]:
    """The bits that one row of the tile conveys, and that it has."""
    conveyed_bits = present_bits = load(inside, 0) * 0
    conveyed = present = conveyed_bits + 1
    for block in range(-(-width // BLOCK)):
        for index in range(MAPS):  # through `means`, since twenty outputs at once overflow the registers
            smooth = smooth_four(tile, start + index * MAP_STEP + block * LANES, PHASE_STEP, 1, taps)
            for phase in range(PHASES):
                store(means, index * BLOCK + phase * LANES, smooth[phase])
        for phase in range(PHASES):
            counted = load(inside, left + block * BLOCK + phase * LANES)
            conveyed_factor, flat_bits, present_factor = _terms(means, phase * LANES, counted, constants)
            conveyed, present = conveyed * conveyed_factor, present * present_factor
            conveyed_bits = conveyed_bits + flat_bits
        (conveyed, conveyed_power), (present, present_power) = split_exponent(conveyed), split_exponent(present)
        conveyed_bits, present_bits = conveyed_bits + conveyed_power, present_bits + present_power
    return _bits(conveyed_bits, conveyed), _bits(present_bits, present)


@inlined
def _terms(means: Array, at: int, counted: Lanes, constants: Constants) -> tuple[Lanes, Lanes, Lanes]:
    """Under the logarithm, what is conveyed; beside it, what flat pixels convey; and under it, what is present."""
    _, eye_noise, flat_penalty, gain_limit = constants
    x, y = load(means, at), load(means, at + BLOCK)
    src_variance = load(means, at + 2 * BLOCK) - x * x
    pvs_variance = larger(load(means, at + 3 * BLOCK) - y * y, 0)
    covariance = larger(load(means, at + 4 * BLOCK) - x * y, 0)
    variance = larger(src_variance, eye_noise)
    gain = where_below(pvs_variance * -1, 0, covariance / variance, 0)
    noise, credited = larger(pvs_variance - gain * covariance, 0), smaller(gain, gain_limit)
    conveyed = where_below(
        src_variance * counted, eye_noise, 1, credited * credited * variance / (noise + eye_noise) + 1
    )
    flat_bits = where_below(src_variance, eye_noise, counted - counted * pvs_variance * flat_penalty, 0)
    return conveyed, flat_bits, variance * (counted * (1 / eye_noise)) + 1


@inlined
def _bits(whole: Lanes, factors: Lanes) -> float:
    return float(lane_sum(whole)) + math.log2(float(lane_product(factors)))
