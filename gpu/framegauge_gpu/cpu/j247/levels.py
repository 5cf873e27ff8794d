"""Counts and corrects the levels of uint8 planes.

Both take two neighbours at a time, through a table of all pairs. Neighbours are alike, so little of it is touched.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, jit, readonly
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.j247.levels import LEVELS

# A counter that is still being written stalls its next use, so distant parts of a row take turns.
PARTS = 4


def level_counts(planes: Array, step_x: int, step_y: int, extent: tuple[int, int], border: int) -> Array:
    counts = np.zeros((len(planes), LEVELS), np.int64)
    _count(readonly(planes), step_x, step_y, *extent, border, _pair_counts(), counts)
    return counts


@per_thread
def _pair_counts() -> Array:
    """Every call leaves them zero."""
    return np.zeros(LEVELS * LEVELS, np.uint32)


def apply_curve(planes: Array, curve: Array) -> Array:
    corrected = np.empty(planes.shape, np.uint8)
    samples, results, even = readonly(planes).reshape(-1), corrected.reshape(-1), planes.size // 2 * 2
    _look_up_pairs(samples[:even].view(np.uint16), readonly(curve), results[:even].view(np.uint16))
    results[-1] = curve[samples[-1]]
    return corrected


@jit
def _count(
    planes: Array, step_x: int, step_y: int, width: int, height: int, border: int, pairs: Array, counts: Array
) -> None:
    right, bottom = width - border, height - border
    first, last = border // step_x, (right - 1) // step_x
    # Emptying the table would cost more than it saves on a plane smaller than itself.
    part = (last + 1 - first) // (2 * PARTS) if planes[0].size >= pairs.size else 0
    for frame in range(planes.shape[0]):
        for y in range(border // step_y, (bottom - 1) // step_y + 1):
            row = planes[frame, y, first : last + 1]
            rows = min((y + 1) * step_y, bottom) - max(y * step_y, border)
            pixels = np.uint32(rows * step_x)
            words = row[: 2 * PARTS * part].view(np.uint16)
            for x in range(part):
                for turn in range(PARTS):
                    pairs[words[np.uint64(turn * part + x)]] += pixels
            for x in range(2 * PARTS * part, row.size):
                counts[frame, row[x]] += pixels
            # The samples at a row's ends may lie partly in the border.
            counts[frame, row[0]] -= rows * (border - first * step_x)
            counts[frame, row[-1]] -= rows * ((last + 1) * step_x - right)
        if part:
            _empty_pairs(pairs, counts[frame])


@called
def _empty_pairs(pairs: Array, counts: Array) -> None:
    """Add each pair's count to both of its levels, and leave `pairs` zero."""
    lefts = np.zeros(LEVELS, np.uint32)
    for right in range(LEVELS):
        line, total = pairs[right * LEVELS :], np.uint32(0)
        for left in range(LEVELS):
            total = np.uint32(total + line[left])
            lefts[left] += line[left]
            line[left] = 0
        counts[right] += total
    for left in range(LEVELS):
        counts[left] += lefts[left]


@jit
def _look_up_pairs(pairs: Array, curve: Array, corrected: Array) -> None:
    table = np.empty(LEVELS * LEVELS, np.uint16)
    for high in range(LEVELS):
        line, top = table[high * LEVELS :], curve[high] << 8
        for low in range(LEVELS):
            line[low] = top | curve[low]
    for index in range(pairs.size):
        corrected[index] = table[pairs[index]]
