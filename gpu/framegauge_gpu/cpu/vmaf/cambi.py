"""CAMBI, by runs of equal codes.

As in the definition, a histogram for each column moves down the picture, but here it holds the whole window's counts.
Banding is made of runs, so the work is by the run and not by the pixel: a run adds one trapezoid to its code's row of
the histograms, and its contrast values are one vector. The mask is a bit for each pixel, so the rest costs little.
"""

from typing import Any, NamedTuple

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import larger, load_bytes, spread, where_below
from framegauge_gpu.cpu.simd.lanes import LANES, aligned_zeros, lane_sum, load, store
from framegauge_gpu.cpu.simd.word_filters import WORDS
from framegauge_gpu.cpu.simd.words import above, bits_of, equal, load_words, lowest_bit, store_words
from framegauge_gpu.cpu.vmaf.cambi_scales import Scale, blank_lines, blank_scale, filter_row, halve_row, padded, prepare
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.vmaf.cambi import SCALE_WEIGHTS, STEPS, TOP_CODE, Settings, nearest_samples, pooled_count

CODES = TOP_CODE + 1
CUTS = 1 | 1 << LANES | 1 << WORDS
"""Runs are cut at every LANES pixels."""
LENGTH_BITS, COLUMN_BITS = 5, 15
"""A run is one integer: its code, its first column and its length."""
POOLING_TOLERANCE = 2e-7
SUMMED_AT_ONCE = 32 * LANES


class Counting(NamedTuple):
    histograms: Array
    """[code + STEPS][column + reach]. All 0 between calls."""
    trapezoids: Array
    """[length][column]: how much of a run is in the window of each column that it reaches."""
    visible_steps: Array
    """[code][step − 1]: the step where it is visible, and else 0."""
    runs: Array
    """A ring of the window's rows."""
    run_counts: Array
    contrasts: Array


def banding(luma: Array, depth: int, settings: Settings) -> Array:
    picks, lines, scales, counting = _workspace(luma.shape[1], luma.shape[2], settings)
    counted = max(min(settings.darkest) - STEPS, 0), max(settings.brightest) + STEPS
    means = np.zeros((len(luma), len(SCALE_WEIGHTS)))
    for plane, frame_means in zip(readonly(luma), means, strict=True):
        prepare(plane, *picks, depth, settings.dithered, settings.mask_limit, settings.halved, lines, scales[0])
        _scale_means(scales, lines, counting, *counted, frame_means)
    index: Array = (means * SCALE_WEIGHTS).sum(axis=1) / settings.window**2
    return index


@per_thread
def _workspace(
    rows: int, columns: int, settings: Settings
) -> tuple[tuple[Array, Array], Array, tuple[Scale, ...], Counting]:
    picks = nearest_samples(rows, settings.height), nearest_samples(columns, settings.width)
    sizes = settings.scale_sizes(len(SCALE_WEIGHTS) + 1)
    scales = tuple(blank_scale(width, height, pooled_count(width * height)) for width, height in sizes)
    return picks, blank_lines(settings.width), scales, _counting(*sizes[0], settings)


def _counting(width: int, height: int, settings: Settings) -> Counting:
    window = settings.window
    trapezoids = aligned_zeros((LANES + 1) * padded(LANES + window - 1), np.uint16).reshape(LANES + 1, -1)
    for length in range(1, LANES + 1):
        trapezoids[length, : length + window - 1] = np.convolve(np.ones(length), np.ones(window))
    codes, stride = np.arange(CODES)[:, None], padded(width + trapezoids.shape[1]) | WORDS  # odd in cache lines
    visible = (codes >= settings.darkest) & (codes <= settings.brightest)
    return Counting(
        aligned_zeros((CODES + 2 * STEPS) * stride, np.uint16).reshape(-1, stride),
        trapezoids,
        (visible * np.arange(1, STEPS + 1)).astype(np.float32),
        np.zeros((window, width), np.int32),
        np.zeros(window, np.int64),
        aligned_zeros(width * height + SUMMED_AT_ONCE),
    )


@jit
def _scale_means(
    scales: tuple[Scale, ...], lines: Array, counting: Counting, darkest: int, brightest: int, means: Array
) -> None:
    """Each scale is made while the one before it is measured. The last of `scales` is only written."""
    runs, run_counts = counting.runs, counting.run_counts
    window = len(runs)
    for index in range(len(means)):
        scale, coarser, found = scales[index], scales[index + 1], 0
        for y in range(scale.height + window):
            place, centre = y % window, y - window // 2
            if y >= window:
                _count(counting, runs[place], run_counts[place], True)
            if y < scale.height:
                filtered = filter_row(scale, y, lines)
                if y % 2 == 0:
                    halve_row(lines, filtered, scale.mask[y], coarser, y // 2)
                run_counts[place] = _find_runs(lines, filtered, scale.mask[y], darkest, brightest, runs[place])
                _count(counting, runs[place], run_counts[place], False)
            if 0 <= centre < scale.height:
                found = _add_contrasts(counting, runs[centre % window], run_counts[centre % window], found)
        means[index] = _sum_of_largest(counting.contrasts, found, scale.pooled) / scale.pooled


@inlined
def _find_runs(lines: Array, at: int, mask: Array, darkest: int, brightest: int, runs: Array) -> int:
    count = 0
    for block in range(len(mask)):
        if mask[block] == 0:
            continue
        x = block * WORDS
        codes = load_words(lines, at + x)
        inside = mask[block] & ~bits_of(above(codes - darkest, brightest - darkest))
        continued = bits_of(equal(codes, load_words(lines, at + x - 1))) & inside & (inside << 1) & ~CUTS
        starts = inside & ~continued
        while starts:
            first = lowest_bit(starts)
            length, column = lowest_bit(~continued >> (first + 1)) + 1, x + first
            runs[count] = (np.int64(lines.flat[at + column]) << COLUMN_BITS | column) << LENGTH_BITS | length
            count += 1
            starts &= starts - 1
    return count


@inlined
def _unpacked(run: int) -> tuple[int, int, int]:
    return run >> (LENGTH_BITS + COLUMN_BITS), run >> LENGTH_BITS & (1 << COLUMN_BITS) - 1, run & (1 << LENGTH_BITS) - 1


@inlined
def _count(counting: Counting, runs: Array, count: int, leaving: bool) -> None:
    histograms, trapezoids = counting.histograms, counting.trapezoids
    stride, span = histograms.shape[1], trapezoids.shape[1]
    for x in range(0, span, WORDS):
        for index in range(count):
            code, column, length = _unpacked(runs[index])
            at = (code + STEPS) * stride + column + x
            before, change = load_words(histograms, at), load_words(trapezoids, length * span + x)
            store_words(histograms, at, before - change if leaving else before + change)


@inlined
def _add_contrasts(counting: Counting, runs: Array, count: int, found: int) -> int:
    """Puts them after the `found` that there are. Pooling does not ask where each was."""
    histograms, stride, reach = counting.histograms, counting.histograms.shape[1], len(counting.runs) // 2
    for index in range(count):
        code, column, length = _unpacked(runs[index])
        at = (code + STEPS) * stride + column + reach
        own, best = larger(load_bytes(histograms, at), 1), spread(0)  # 0 only past the run's end
        for step in range(1, STEPS + 1):
            other = larger(load_bytes(histograms, at - step * stride), load_bytes(histograms, at + step * stride))
            best = larger(best, other * counting.visible_steps[code, step - 1] / (own + other))
        store(counting.contrasts, found, best * own)
        found += length
    return found


@inlined
def _sum_of_largest(values: Array, found: int, wanted: int) -> float:
    """With no sort: the sum is the least of f(t) = wanted × t + Σ max(value − t, 0), which is convex.

    Each pass over the values gives f and its slope at one t. The tangents from both sides bound the least from below.
    """
    for at in range(found, found + SUMMED_AT_ONCE, LANES):
        store(values, at, spread(0))
    low_sum, low_count = _sum_above(values, found, np.float32(0))
    if low_count <= wanted:
        return low_sum
    low, high, high_sum, high_count = np.float32(0), np.float32(np.inf), 0.0, 0.0
    best = low_sum
    while True:
        between = (low_sum - high_sum) / (low_count - high_count)
        bound, cut = high_sum + (wanted - high_count) * between, np.float32(between)
        if best - bound <= POOLING_TOLERANCE * best or not low < cut < high:
            return bound
        total, count = _sum_above(values, found, cut)
        best = min(best, total + (wanted - count) * float(cut))
        if count > wanted:
            low, low_sum, low_count = cut, total, count
        else:
            high, high_sum, high_count = cut, total, count


@inlined
def _sum_above(values: Array, found: int, cut: Any) -> tuple[float, float]:
    """Of the values over `cut`, and how many they are."""
    excess, count, cuts = 0.0, 0.0, spread(cut)
    for start in range(0, found, SUMMED_AT_ONCE):
        excesses, counts = spread(0), spread(0)
        for at in range(start, start + SUMMED_AT_ONCE, LANES):
            value = load(values, at)
            excesses, counts = excesses + larger(value - cuts, 0), counts + where_below(cuts, value, 1, 0)
        excess, count = excess + lane_sum(excesses), count + lane_sum(counts)
    return excess + count * cut, count
