"""PSNR-HVS's error, with a block in each lane, so that the definition's own transform runs on LANES blocks at once."""

import numpy as np
from numba.extending import register_jitable

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import copy_samples, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import larger, magnitude, quotient, root, spread
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, aligned_zeros, lane_sum, load
from framegauge_gpu.cpu.simd.words import Words, as_floats, load_blocks, load_words, store_words
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.measures.hvs import (
    BLOCK,
    STEP,
    block_count,
    halved,
    rotated,
    share,
    transform,
    weight_table,
)

HALF = BLOCK // 2
TILE = BLOCK * BLOCK * LANES

for step in (transform, halved, share, rotated):
    register_jitable(forceinline=True)(step)


def weighted_error(src: Array, pvs: Array, shape: tuple[int, int], plane: int) -> Array:
    (down, across), totals = map(block_count, shape), np.zeros(len(src))
    weights, lines, tiles, inside = _workspace(across, plane)
    _sum_errors(readonly(src), readonly(pvs), down, across * STEP + 1, weights, lines, tiles, inside, totals)
    return totals / (down * across * BLOCK**2)


@per_thread
def _workspace(across: int, plane: int) -> tuple[Array, Array, Array, Array]:
    inside = (np.arange(-(-across // LANES) * LANES) < across).astype(np.float32)
    lines = aligned_zeros(2 * BLOCK * len(inside) * BLOCK, np.uint16).reshape(2, BLOCK, -1)
    return weight_table(plane), lines, aligned_zeros(2 * TILE, np.int32), inside


@jit
def _sum_errors(
    src: Array,
    pvs: Array,
    down: int,
    width: int,
    weights: Array,
    lines: Array,
    tiles: Array,
    inside: Array,
    totals: Array,
) -> None:
    for frame in range(len(src)):
        exact = 0.0
        for top in range(0, down * STEP, STEP):
            above = spread(exact)
            for y in range(BLOCK):
                copy_samples(src[frame, top + y], lines[0, y], width)
                copy_samples(pvs[frame, top + y], lines[1, y], width)
            for first in range(0, len(inside), LANES):
                mask = spread(0)
                for side in range(2):
                    tile = tiles[side * TILE :]
                    _fill(lines[side], first * STEP, tile)
                    busyness = _busyness(tile)
                    _transform(tile)
                    mask = larger(mask, _energy(tile, weights[1]) * busyness)
                seen, rounded = _seen(tiles, root(mask) / 32, weights, above)
                exact += lane_sum(seen * load(inside, first))
                totals[frame] += lane_sum(rounded * load(inside, first))


@inlined
def _fill(lines: Array, left: int, tile: Array) -> None:
    """A tile is [row][column][block]."""
    for y in range(BLOCK):
        _put(tile, y * BLOCK * LANES, LANES, load_blocks(lines[y], left))


@inlined
def _put(tile: Array, at: int, step: int, values: tuple[Words, ...]) -> None:
    for index in range(BLOCK):
        store_words(tile, at + index * step, values[index])


@inlined
def _busyness(tile: Array) -> Lanes:
    """The quarters' variance over the whole's. Each is taken about its first pixel, for float32's sake."""
    within, sums, squared_sums = spread(0), spread(0), spread(0)
    for quarter in range(4):
        corner = (quarter // 2 * BLOCK + quarter % 2) * HALF * LANES
        first, total, squares = load_words(tile, corner), spread(0), spread(0)
        for y in range(HALF):
            for x in range(HALF):
                value = as_floats(load_words(tile, corner + (y * BLOCK + x) * LANES) - first)
                total, squares = total + value, squares + value * value
        within = within + squares - total * total / HALF**2
        total = total + as_floats(first - load_words(tile, 0)) * HALF**2
        sums, squared_sums = sums + total, squared_sums + total * total
    whole = within + squared_sums / HALF**2 - sums * sums / BLOCK**2
    return quotient(within, larger(whole, 1e-9)) * (HALF**2 / (HALF**2 - 1) * (BLOCK**2 - 1) / BLOCK**2)


@inlined
def _transform(tile: Array) -> None:
    for along, between in ((BLOCK * LANES, LANES), (LANES, BLOCK * LANES)):
        for at in range(0, BLOCK * between, between):
            a, b, c, d = _four(tile, at, along)
            e, f, g, h = _four(tile, at + HALF * along, along)
            _put(tile, at, along, transform(a, b, c, d, e, f, g, h))


@inlined
def _four(tile: Array, at: int, step: int) -> tuple[Words, Words, Words, Words]:
    first, second = load_words(tile, at), load_words(tile, at + step)
    return first, second, load_words(tile, at + 2 * step), load_words(tile, at + 3 * step)


@inlined
def _energy(tile: Array, masking: Array) -> Lanes:
    even, odd = spread(0), spread(0)
    for index in range(0, BLOCK**2, 2):
        a, b = as_floats(load_words(tile, index * LANES)), as_floats(load_words(tile, (index + 1) * LANES))
        even, odd = even + a * a * masking[index], odd + b * b * masking[index + 1]
    return even + odd


@inlined
def _seen(tiles: Array, mask: Lanes, weights: Array, above: Lanes) -> tuple[Lanes, Lanes]:
    """Each block's sum, exact and with its terms rounded as when they are added to `above`."""
    total, rounded = spread(0), spread(0)
    for index in range(BLOCK**2):
        error = magnitude(as_floats(load_words(tiles, index * LANES) - load_words(tiles, TILE + index * LANES)))
        seen = larger(error - mask * weights[2, index], 0) * weights[0, index]
        total, rounded = total + seen * seen, rounded + (seen * seen + above - above)
    return total, rounded
