"""CAMBI's pictures: the prepared codes, their mask, and each scale's mode filter. All of it goes row by row.

`lines` is six rows of scratch, each with a MARGIN at both ends. Places in it count from its start.
"""

from typing import NamedTuple

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit
from framegauge_gpu.cpu.simd.lanes import aligned_zeros, prefetch
from framegauge_gpu.cpu.simd.word_filters import WORDS
from framegauge_gpu.cpu.simd.words import (
    Words,
    above,
    bits_of,
    chosen,
    equal,
    least,
    load_even_words,
    load_words,
    store_words,
)
from framegauge_gpu.reference.vmaf.cambi import DEPTH, MASK_SIDE, TOP_CODE

MARGIN = 2 * WORDS
PAGE, PAGE_OFFSET = 2048, 11 * WORDS
"""In words."""
REACH = MASK_SIDE // 2
ALL_BITS = (1 << WORDS) - 1


class Scale(NamedTuple):
    codes: Array
    """Before the mode filter, in rows of whole vectors, with a spare row above and below."""
    mask: Array
    """A bit for each pixel, WORDS in each element."""
    width: int
    height: int
    pooled: int


def padded(length: int) -> int:
    return -(-length // WORDS) * WORDS


def blank_lines(width: int) -> Array:
    """Rows that lie a whole number of pages apart would make the processor take their stores and loads for the same."""
    step = padded(width) + 2 * MARGIN
    return aligned_zeros(6 * (step + (PAGE_OFFSET - step) % PAGE), np.uint16).reshape(6, -1)


def blank_scale(width: int, height: int, pooled: int) -> Scale:
    codes = aligned_zeros((height + 2) * padded(width), np.uint16).reshape(height + 2, -1)
    return Scale(codes, np.zeros((height, padded(width) // WORDS), np.int64), width, height, pooled)


@jit
def prepare(
    luma: Array,
    rows: Array,
    columns: Array,
    depth: int,
    dithered: bool,
    mask_limit: int,
    halved: bool,
    lines: Array,
    scale: Scale,
) -> None:
    """The finest scale, from these `rows` and `columns` of `luma`.

    Reading row y gives the codes of row y − 1, the flat pixels of row y − 2, and the mask of row y − 2 − REACH.
    """
    width, height, step = len(columns), len(rows), lines.shape[1]
    samples, pairs, history, sums = MARGIN, MARGIN + step, MARGIN + 2 * step, MARGIN + 3 * step
    lines[2:4] = 0
    for y in range(height + 2 + REACH):
        _read_row(luma[rows[min(y, height - 1)]], columns, depth, lines[0, MARGIN:])
        ahead = luma[rows[min(y + 2, height - 1)]]
        upper, lower, counted = MARGIN + (4 + y % 2) * step, MARGIN + (5 - y % 2) * step, int(2 <= y < height + 2)
        for x in range(0, width + 1, WORDS):
            prefetch(ahead, x)
            pair, codes = load_words(lines, samples + x), load_words(lines, pairs + x)
            if dithered:
                pair = pair + load_words(lines, samples + x + 1)
                codes = (codes + pair) >> 2
            store_words(lines, pairs + x, pair)
            store_words(lines, lower + x, codes)
            own = load_words(lines, upper + x)
            flat = equal(own, codes) & equal(own, load_words(lines, upper + x + 1)) & counted
            flats = load_words(lines, history + x)  # a bit for each of the last rows
            store_words(lines, history + x, flats + flats + flat)
            store_words(lines, sums + x, load_words(lines, sums + x) + flat - (flats >> (MASK_SIDE - 1) & 1))
        row = y - 1
        if 0 <= row < height and not (halved and row % 2):
            _keep_codes(lines, lower, halved, scale, row >> halved)
        row = y - 2 - REACH
        if row >= 0 and not (halved and row % 2):
            _keep_mask(lines, sums, width, mask_limit, halved, scale.mask[row >> halved])


@inlined
def _read_row(row: Array, columns: Array, depth: int, line: Array) -> None:
    """As codes of DEPTH bits. The last one repeats."""
    width, shift = len(columns), DEPTH - 8 if row.itemsize == 1 else 0
    if width == len(row):
        for x in range(width):
            line[x] = row[x] << shift
    else:
        for x in range(width):
            line[x] = row[np.uint32(columns[x])] << shift
    if row.itemsize > 1:
        for x in range(0, width, WORDS):
            samples = load_words(line, x)
            if depth > DEPTH:
                samples = ((samples >> (depth - DEPTH - 1)) + 1) >> 1
            store_words(line, x, least(samples, TOP_CODE))
    line[width] = line[width + 1] = line[width - 1]


@inlined
def _keep_codes(lines: Array, at: int, halved: bool, scale: Scale, y: int) -> None:
    stride = scale.codes.shape[1]
    for x in range(0, stride, WORDS):
        codes = load_even_words(lines, at + 2 * x) if halved else load_words(lines, at + x)
        store_words(scale.codes, (y + 1) * stride + x, codes)


@inlined
def _keep_mask(lines: Array, sums: int, width: int, limit: int, halved: bool, mask: Array) -> None:
    """`sums` has each column's flat pixels, and past `width` anything."""
    store_words(lines, sums + width, load_words(lines, sums) & 0)
    for block in range(len(mask)):
        x = block * WORDS << halved
        bits = _mask_bits(lines, sums + x, limit, width - x)
        if halved:
            bits = _even_bits(bits, _mask_bits(lines, sums + x + WORDS, limit, width - x - WORDS))
        mask[block] = bits


@inlined
def _mask_bits(lines: Array, at: int, limit: int, columns_left: int) -> int:
    total = load_words(lines, at - REACH)
    for offset in range(1 - REACH, REACH + 1):
        total = total + load_words(lines, at + offset)
    return bits_of(above(total, limit)) & (1 << min(max(columns_left, 0), WORDS)) - 1


@inlined
def _even_bits(first: int, second: int) -> int:
    bits = (first | second << WORDS) & 0x5555555555555555
    bits = (bits | bits >> 1) & 0x3333333333333333
    bits = (bits | bits >> 2) & 0x0F0F0F0F0F0F0F0F
    bits = (bits | bits >> 4) & 0x00FF00FF00FF00FF
    bits = (bits | bits >> 8) & 0x0000FFFF0000FFFF
    return (bits | bits >> 16) & ALL_BITS


@inlined
def filter_row(scale: Scale, y: int, lines: Array) -> int:
    """Where in `lines` the row now is, after the mode filter. Rows must come in order."""
    codes, step, stride, last = scale.codes, len(lines[0]), scale.codes.shape[1], scale.width - 1
    for row in range(y + 1 if y else 0, min(y + 2, scale.height)):
        source, across = (row + 1) * stride, MARGIN + row % 3 * step
        for x in range(0, stride, WORDS):
            at = source + x
            mode = _mode(load_words(codes, at - 1), load_words(codes, at), load_words(codes, at + 1))
            store_words(lines, across + x, mode)
        lines[row % 3, MARGIN], lines[row % 3, MARGIN + last] = codes[row + 1, 0], codes[row + 1, last]
    filtered = MARGIN + 3 * step
    for x in range(0, stride, WORDS):
        if 0 < y < scale.height - 1:
            at = MARGIN + x  # the mode does not depend on the order of the three
            mode = _mode(load_words(lines, at), load_words(lines, at + step), load_words(lines, at + 2 * step))
        else:
            mode = load_words(codes, (y + 1) * stride + x)
        store_words(lines, filtered + x, mode)
    return filtered


@inlined
def _mode(a: Words, b: Words, c: Words) -> Words:
    return chosen(equal(b, c), b, chosen(equal(a, b), a, chosen(equal(a, c), a, least(least(a, b), c))))


@inlined
def halve_row(lines: Array, at: int, mask: Array, coarser: Scale, y: int) -> None:
    _keep_codes(lines, at, True, coarser, y)
    for block in range(coarser.mask.shape[1]):
        second = mask[2 * block + 1] if 2 * block + 1 < len(mask) else 0
        coarser.mask[y, block] = _even_bits(mask[2 * block], second)
