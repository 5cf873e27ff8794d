"""Visual information fidelity in one sweep, from the local means of five maps: x, y, x², y² and xy.

No pixel takes a logarithm: the terms are multiplied, and the product's powers of two are counted.

Whether a pixel is flat hangs on the last digits of its variance. Among the many pixels of the fine scales those
errors cancel, so float32 will do. The coarse scales, where one pixel can move VMAF, take float64.
"""

import math

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.float_filters import Taps
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lane_maths import larger, smaller, split_exponent, where_below
from framegauge_gpu.cpu.lanes import LANES, PHASES, Lanes, lane_product, lane_sum, load, store
from framegauge_gpu.cpu.lowpass import BLOCK, inside_by_phase
from framegauge_gpu.cpu.windows import (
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
from framegauge_gpu.reference.lowpass import COARSE_DEPTH, weights
from framegauge_gpu.reference.vif import EYE_NOISE, FLAT_PENALTY

PRECISION = (np.float32, np.float32, np.float64, np.float64)
SCALE_TAPS = [tuple(weights(scale, precision)) for scale, precision in enumerate(PRECISION)]
MEANS = ((FIRST,), (SECOND,))
PRODUCTS = ((FIRST, FIRST), (SECOND, SECOND), (FIRST, SECOND))
MAPS = len(MEANS) + len(PRODUCTS)

Constants = tuple[float, float, float]
"""A sample in steps of a rounded mean, and the eye's noise and the flat penalty in squared samples."""
Product = tuple[Lanes, Lanes]
"""A factor, and a power of two."""


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    level, ratios, columns = 1 << (depth - 8), np.empty((2, len(src))), src.shape[2]
    constants = (2.0 ** (COARSE_DEPTH - depth), EYE_NOISE * level**2, FLAT_PENALTY / level**2)
    inside, scratch = inside_by_phase(columns, PRECISION[scale]), workspace(columns, src.dtype, PRECISION[scale])
    limit, second = (*gain_limits, 0.0)[:2]
    _fidelity(readonly(src), readonly(pvs), SCALE_TAPS[scale], inside, constants, limit, second, *scratch, ratios)
    return (ratios[0], ratios[1])[: len(gain_limits)]


@jit
def _fidelity(
    src: Array,
    pvs: Array,
    taps: Taps,
    inside: Array,
    constants: Constants,
    limit: float,
    second_limit: float,
    ring: Array,
    column: Array,
    tile: Array,
    ratios: Array,
) -> None:
    (frames, rows, _), reach = src.shape, len(taps) - 1
    for frame in range(frames):
        all_conveyed = all_second = all_present = 0.0
        x, y = src[frame], pvs[frame]
        for top in range(0, rows, BAND):
            take_rows(x, y, top, reach, reach // 2, ring)
            for block in range(-1, len(inside) // BLOCK):
                _filter_block(ring, top, block + 1, taps, constants[0], column, tile)
                if block < 0:
                    continue
                flat_variance = load(inside, 0) * 0
                conveyed = second = present = flat_variance + 1, flat_variance
                for row in range(min(BAND, rows - top)):
                    fetch_ahead(x, y, top + BAND + reach // 2, block, row)
                    filter_across(tile, row, MAPS, block, taps, column)
                    for phase in range(PHASES):
                        at, counted = phase * LANES, load(inside, block * BLOCK + phase * LANES)
                        terms = _terms(column, at, counted, constants, limit)
                        conveyed, present = _times(conveyed, terms[0]), _times(present, terms[1])
                        flat_variance = flat_variance + terms[2]
                        if second_limit:
                            second = _times(second, _terms(column, at, counted, constants, second_limit)[0])
                    conveyed, second, present = _carried(conveyed), _carried(second), _carried(present)
                penalty = lane_sum(flat_variance) * constants[2]
                all_conveyed += _bits(conveyed) - penalty
                all_present += _bits(present)
                if second_limit:
                    all_second += _bits(second) - penalty
        ratios[0, frame], ratios[1, frame] = all_conveyed / all_present, all_second / all_present


@inlined
def _filter_block(ring: Array, top: int, block: int, taps: Taps, steps: float, column: Array, tile: Array) -> None:
    for phase in range(PHASES):
        for row in range(BAND + len(taps) - 1):
            x, y = samples(ring, top + row, block, phase)
            store(column, FIRST + row * LANES, x)
            store(column, SECOND + row * LANES, y)
        for index in range(len(MEANS)):
            filter_down(column, MEANS[index], taps, steps, tile, place(index, block, phase))
        for index in range(len(PRODUCTS)):
            filter_down(column, PRODUCTS[index], taps, None, tile, place(len(MEANS) + index, block, phase))


@inlined
def _terms(
    means: Array, at: int, counted: Lanes, constants: Constants, gain_limit: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Under the logarithm, what is conveyed and what is present; and the PVS's variance where the SRC is flat."""
    eye_noise = constants[1]
    x, y = load(means, at), load(means, at + BLOCK)
    src_variance = load(means, at + 2 * BLOCK) - x * x
    pvs_variance = larger(load(means, at + 3 * BLOCK) - y * y, 0)
    covariance = larger(load(means, at + 4 * BLOCK) - x * y, 0)
    variance = larger(src_variance, eye_noise)
    gain = where_below(pvs_variance * -1, 0, covariance / variance, 0)
    noise, credited = larger(pvs_variance - gain * covariance, 0), smaller(gain, gain_limit)
    signal = where_below(src_variance, eye_noise, 1, credited * credited * variance / (noise + eye_noise))
    flat_variance = where_below(src_variance, eye_noise, counted * pvs_variance, 0)
    return signal * counted + 1, variance * (counted * (1 / eye_noise)) + 1, flat_variance


@inlined
def _times(product: Product, factor: Lanes) -> Product:
    return product[0] * factor, product[1]


@inlined
def _carried(product: Product) -> Product:
    factor, power = split_exponent(product[0])
    return factor, product[1] + power


@inlined
def _bits(product: Product) -> float:
    return float(lane_sum(product[1])) + math.log2(float(lane_product(product[0])))
