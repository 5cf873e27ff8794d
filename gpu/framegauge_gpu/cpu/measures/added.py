"""Added steps. The sums down a row of blocks stay in registers, LANES columns at a time, and are then added across."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import larger, load_bytes, magnitude, spread
from framegauge_gpu.cpu.simd.lanes import LANES, aligned_zeros, store
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.measures.added import BLOCK, GAIN_ALLOWED, steps_measured

ADDED, SQUARES, ACROSS, DOWN = range(4)
Limits = tuple[np.float32, np.float32]
"""The strength of masking and the largest square, for sums of both directions in the samples' own levels."""


def added_steps(src: Array, pvs: Array, depth: int, masking: float, most: float, every: int) -> Array:
    frames, height, width = src.shape
    if width <= LANES:
        src, pvs = (np.pad(planes, ((0, 0), (0, 0), (0, LANES))) for planes in (src, pvs))
    means, squared_level = np.empty(frames), 4 ** (depth - 8)
    divisor = 2.0 * squared_level * steps_measured(height, width, every)
    limits = np.float32(0.5 / (masking * squared_level)), np.float32(2 * most**2 * squared_level)
    _added_steps(readonly(src), readonly(pvs), limits, every, divisor, *_workspace(width - 1), means)
    return means


@per_thread
def _workspace(columns: int) -> tuple[Array, Array, int]:
    """The four sums of each column, and the width of each block."""
    widths = np.minimum(columns - np.arange(0, columns, BLOCK), BLOCK).astype(np.float32)
    return aligned_zeros(4 * (columns // LANES + 1) * LANES).reshape(4, -1), widths, columns


@jit
def _added_steps(
    src: Array,
    pvs: Array,
    limits: Limits,
    every: int,
    divisor: float,
    sums: Array,
    widths: Array,
    columns: int,
    means: Array,
) -> None:
    frames, height, width = src.shape
    for frame in range(frames):
        total = 0.0
        for top in range(0, height - 1, BLOCK * every):
            rows = min(BLOCK, height - 1 - top)
            for x in range(0, columns, LANES):
                left = min(x, width - 1 - LANES)  # the last vector overlaps the one before, so as to end in the row
                _sum_down(src, pvs, (frame * height + top) * width + left, rows, sums, left)
            for x in range(columns, len(widths) * BLOCK):
                for kind in range(len(sums)):
                    sums[kind, x] = 0
            total += float(_masked_total(sums, widths, np.float32(rows), limits))
        means[frame] = total / divisor


@inlined
def _sum_down(src: Array, pvs: Array, at: int, rows: int, sums: Array, to: int) -> None:
    width, line = src.shape[2], sums.shape[1]
    first, b = load_bytes(src, at), load_bytes(pvs, at)
    a, added, squares, across_sum = first, spread(0), spread(0), spread(0)
    for _ in range(rows):
        a_below, b_below = load_bytes(src, at + width), load_bytes(pvs, at + width)
        across, down = load_bytes(src, at + 1) - a, a_below - a
        more_across = larger(magnitude(load_bytes(pvs, at + 1) - b) - magnitude(across) * GAIN_ALLOWED, 0)
        more_down = larger(magnitude(b_below - b) - magnitude(down) * GAIN_ALLOWED, 0)
        added = added + (more_across * more_across + more_down * more_down)
        squares, across_sum = squares + (across * across + down * down), across_sum + across
        a, b, at = a_below, b_below, at + width
    store(sums, ADDED * line + to, added)
    store(sums, SQUARES * line + to, squares)
    store(sums, ACROSS * line + to, across_sum)
    store(sums, DOWN * line + to, a - first)


@inlined
def _masked_total(sums: Array, widths: Array, rows: np.float32, limits: Limits) -> np.float32:
    total, (strength, most) = np.float32(0), limits
    for block in range(len(widths)):
        share = np.float32(1) / (rows * widths[block])
        across, down = _of_block(sums, ACROSS, block) * share, _of_block(sums, DOWN, block) * share
        variances = _of_block(sums, SQUARES, block) * share - across * across - down * down
        hiding = np.float32(1) + max(variances, np.float32(0)) * strength
        total += min(_of_block(sums, ADDED, block) / hiding, most * rows * widths[block])
    return total


@inlined
def _of_block(sums: Array, kind: int, block: int) -> np.float32:
    total = np.float32(0)
    for x in range(BLOCK):
        total += sums[kind, np.uint64(block * BLOCK + x)]
    return total
