"""Visual information fidelity in one sweep, from the local means of five maps: x, y, x², y² and xy.

No pixel takes a logarithm: the terms are multiplied, and the product's powers of two are counted.

Whether a pixel is flat hangs on the last digits of its variance. Among the many pixels of the fine scales those
errors cancel, so float32 will do. The coarse scales, where one pixel can move VMAF, take float64.
"""

import functools
import math

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.float_filters import Taps
from framegauge_gpu.cpu.simd.lane_maths import larger, smaller, split_exponent, where_below
from framegauge_gpu.cpu.simd.lanes import LANES, PHASES, Lanes, lane_product, lane_sum, load, store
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
from framegauge_gpu.reference.vmaf.lowpass import COARSE_DEPTH, FRACTION_BITS, weights
from framegauge_gpu.reference.vmaf.vif import EYE_NOISE, FLAT_PENALTY

PRECISION = (np.float32, np.float32, np.float64, np.float64)
MEANS = ((FIRST,), (SECOND,))
PRODUCTS = ((FIRST, FIRST), (SECOND, SECOND), (FIRST, SECOND))
MAPS = len(MEANS) + len(PRODUCTS)
NOISE, PENALTY = EYE_NOISE * 4**FRACTION_BITS, FLAT_PENALTY / 4**FRACTION_BITS
"""The moments are of samples of COARSE_DEPTH bits, in which a rounded mean is a whole number."""

Product = tuple[Lanes, Lanes]
"""A factor, and a power of two."""


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    ratios, columns, (limit, second) = np.empty((2, len(src))), src.shape[2], (*gain_limits, 0.0)[:2]
    inside, scratch = inside_by_phase(columns, PRECISION[scale]), workspace(columns, src.dtype, PRECISION[scale])
    _fidelity(readonly(src), readonly(pvs), _taps(scale, depth), inside, limit, second, *scratch, ratios)
    return (ratios[0], ratios[1])[: len(gain_limits)]


@functools.cache
def _taps(scale: int, depth: int) -> tuple[Taps, ...]:
    """Across; and down, where they also raise a sample, or a product of two, to COARSE_DEPTH."""
    return tuple(tuple(weights(scale, PRECISION[scale]) * 2 ** (power * (COARSE_DEPTH - depth))) for power in range(3))


@jit
def _fidelity(
    src: Array,
    pvs: Array,
    taps: tuple[Taps, ...],
    inside: Array,
    limit: float,
    second_limit: float,
    ring: Array,
    column: Array,
    tile: Array,
    ratios: Array,
) -> None:
    (frames, rows, _), reach = src.shape, len(taps[0]) - 1
    for frame in range(frames):
        all_conveyed = all_second = all_present = 0.0
        x, y = src[frame], pvs[frame]
        for top in range(0, rows, BAND):
            take_rows(x, y, top, reach, reach // 2, ring)
            for block in range(-1, len(inside) // BLOCK):
                _filter_block(ring, top, block + 1, taps, column, tile)
                if block < 0:
                    continue
                flat_variance = load(inside, 0) * 0
                conveyed = second = present = flat_variance + 1, flat_variance
                height = min(BAND, rows - top)
                for row in range(-1, height):
                    if row + 1 < height:  # a row ahead, so that the terms need not wait for the filters
                        fetch_ahead(x, y, top + BAND + reach // 2, block, row + 1)
                        filter_across(tile, row + 1, MAPS, block, taps[0], column[(row + 1) % 2 * SECOND :])
                    if row < 0:
                        continue
                    for at in range(0, BLOCK, LANES):
                        counted = load(inside, block * BLOCK + at)
                        signal, variance, flat = _terms(column, row % 2 * SECOND + at, limit)
                        conveyed = _times(conveyed, signal * counted + 1)
                        present = _times(present, variance * (counted * (1 / NOISE)) + 1)
                        flat_variance = flat_variance + flat * counted
                    conveyed, present = _carried(conveyed), _carried(present)
                    if second_limit:
                        for at in range(0, BLOCK, LANES):
                            signal = _terms(column, row % 2 * SECOND + at, second_limit)[0]
                            second = _times(second, signal * load(inside, block * BLOCK + at) + 1)
                        second = _carried(second)
                penalty = lane_sum(flat_variance) * PENALTY
                all_conveyed += _bits(conveyed) - penalty
                all_present += _bits(present)
                if second_limit:
                    all_second += _bits(second) - penalty
        ratios[0, frame], ratios[1, frame] = all_conveyed / all_present, all_second / all_present


@inlined
def _filter_block(ring: Array, top: int, block: int, taps: tuple[Taps, ...], column: Array, tile: Array) -> None:
    for phase in range(PHASES):
        for row in range(BAND + len(taps[0]) - 1):
            x, y = samples(ring, top + row, block, phase)
            store(column, FIRST + row * LANES, x)
            store(column, SECOND + row * LANES, y)
        for index in range(len(MEANS)):
            filter_down(column, MEANS[index], taps[1], 0.5, tile, place(index, block, phase))
        for index in range(len(PRODUCTS)):
            filter_down(column, PRODUCTS[index], taps[2], None, tile, place(len(MEANS) + index, block, phase))


@inlined
def _terms(means: Array, at: int, gain_limit: float) -> tuple[Lanes, Lanes, Lanes]:
    """The ratio of signal to noise, the SRC's variance, and the PVS's where the SRC is flat.

    The gain and the noise are taken times the SRC's variance, which saves a division.
    """
    x, y = load(means, at), load(means, at + BLOCK)
    src_variance = load(means, at + 2 * BLOCK) - x * x
    pvs_variance = larger(load(means, at + 3 * BLOCK) - y * y, 0)
    covariance = larger(load(means, at + 4 * BLOCK) - x * y, 0)
    variance = larger(src_variance, NOISE)
    noise = larger(pvs_variance * variance - covariance * covariance, 0) + variance * NOISE
    gain = where_below(pvs_variance * -1, 0, smaller(covariance, variance * gain_limit), 0)
    signal = where_below(src_variance, NOISE, 1, gain * gain / noise)
    return signal, variance, where_below(src_variance, NOISE, pvs_variance, 0)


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
