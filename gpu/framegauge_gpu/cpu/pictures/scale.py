"""FFmpeg's bicubic scaler, a strip of rows at a time.

A strip is transposed for the pass along its rows, so that both passes add up whole vectors under one tap. Its output
goes into a ring of rows, from which the pass down the columns takes all that it can.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import copy_samples, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import LANES, aligned_zeros
from framegauge_gpu.cpu.simd.transpose import transpose
from framegauge_gpu.cpu.simd.words import clipped, load_words, store_words
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.pictures.scale import ACROSS_BITS, DOWN_BITS, intermediate_bits, sample_type, taps

STRIP = 2 * LANES
NO_FLOOR = -(1 << 31)


def resized(planes: Array, depth: int, width: int, height: int, new_depth: int) -> Array:
    frames, rows, columns = planes.shape
    across, down = taps(columns, width, ACROSS_BITS), taps(rows, height, DOWN_BITS)
    scaled = np.empty((frames, height, width), sample_type(new_depth))
    depths, scratch = (depth, intermediate_bits(new_depth), new_depth), _scratch(columns, width, len(down[1]))
    _resize(readonly(planes), *across, *down, *depths, scratch, scaled)
    return scaled


@per_thread
def _scratch(columns: int, width: int, taps_down: int) -> tuple[Array, ...]:
    # An odd multiple, or the rows of a strip could all fall in one set of the cache.
    columns, width = ((-(-length // STRIP) | 1) * STRIP for length in (columns, width))
    shapes = (STRIP, columns), (columns, STRIP), (width, STRIP), (1 - (-taps_down // STRIP), STRIP, width), (width,)
    return tuple(aligned_zeros(int(np.prod(shape)), np.int32).reshape(shape) for shape in shapes)


@jit
def _resize(
    planes: Array,
    lefts: Array,
    across: Array,
    tops: Array,
    down: Array,
    depth: int,
    bits: int,
    new_depth: int,
    scratch: tuple[Array, ...],
    scaled: Array,
) -> None:
    rows, (strip, turned, filtered, ring, levels) = planes.shape[1], scratch
    for frame in range(len(planes)):
        y = 0
        for top in range(0, rows, STRIP):
            for row in range(min(STRIP, rows - top)):
                copy_samples(planes[frame, top + row], strip[row], planes.shape[2])
            transpose(strip, turned)
            _filter_across(turned, lefts, across, depth + ACROSS_BITS - bits, (1 << bits) - 1, filtered)
            transpose(filtered, ring[top // STRIP % len(ring)])
            while y < len(tops) and tops[y] + len(down) <= top + STRIP:
                _filter_down(ring, tops[y], down, y, bits, new_depth, levels)
                copy_samples(levels, scaled[frame, y], scaled.shape[2])
                y += 1


@inlined
def _filter_across(turned: Array, lefts: Array, weights: Array, shift: int, peak: int, filtered: Array) -> None:
    for x in range(len(lefts)):
        at = lefts[x] * STRIP
        upper, lower = load_words(turned, at) * weights[0, x], load_words(turned, at + LANES) * weights[0, x]
        for tap in range(1, len(weights)):
            at += STRIP
            upper = upper + load_words(turned, at) * weights[tap, x]
            lower = lower + load_words(turned, at + LANES) * weights[tap, x]
        store_words(filtered, x * STRIP, clipped(upper >> shift, NO_FLOOR, peak))
        store_words(filtered, x * STRIP + LANES, clipped(lower >> shift, NO_FLOOR, peak))


@inlined
def _filter_down(ring: Array, top: int, weights: Array, y: int, bits: int, depth: int, levels: Array) -> None:
    """The totals are kept about mid-grey, so that those of 16-bit pictures fit in 32 bits too."""
    shift, middle, width = bits + DOWN_BITS - depth, 1 << (depth - 1), len(levels)
    start, first = (1 << (shift - 1)) - (middle << shift), top * width % ring.size
    for x in range(0, width, 2 * LANES):
        at = first + x
        left, right = load_words(ring, at) * weights[0, y], load_words(ring, at + LANES) * weights[0, y]
        for tap in range(1, len(weights)):
            at += width if at + width < ring.size else width - ring.size
            left = left + load_words(ring, at) * weights[tap, y]
            right = right + load_words(ring, at + LANES) * weights[tap, y]
        store_words(levels, x, clipped((left + start) >> shift, -middle, middle - 1) + middle)
        store_words(levels, x + LANES, clipped((right + start) >> shift, -middle, middle - 1) + middle)
