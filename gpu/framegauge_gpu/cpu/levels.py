"""Counts and corrects the levels of uint8 planes."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.levels import LEVELS

# Neighbours are often equal, and a counter that is still being written stalls the next. So they take turns.
LANES = 8


def level_counts(planes: Array, step_x: int, step_y: int, extent: tuple[int, int], border: int) -> Array:
    counts = np.zeros((len(planes), LEVELS), np.int64)
    _count(readonly(planes), step_x, step_y, *extent, border, counts)
    return counts


def apply_curve(planes: Array, curve: Array) -> Array:
    corrected = np.empty(planes.shape, np.uint8)
    _look_up(readonly(planes).reshape(-1), curve.astype(np.int32), corrected.reshape(-1))
    return corrected


@jit
def _count(planes: Array, step_x: int, step_y: int, width: int, height: int, border: int, counts: Array) -> None:
    right, bottom = width - border, height - border
    first, last = border // step_x, (right - 1) // step_x
    for frame in range(planes.shape[0]):
        lanes = np.zeros(LANES * LEVELS, np.uint32)
        for y in range(border // step_y, (bottom - 1) // step_y + 1):
            row = planes[frame, y, first : last + 1]
            rows = min((y + 1) * step_y, bottom) - max(y * step_y, border)
            pixels = np.uint32(rows * step_x)
            for block in range(row.size // LANES):
                for lane in range(LANES):
                    lanes[lane * LEVELS + row[block * LANES + lane]] += pixels
            for x in range(row.size - row.size % LANES, row.size):
                lanes[row[x]] += pixels
            # The samples at a row's ends may lie partly in the border.
            counts[frame, row[0]] -= rows * (border - first * step_x)
            counts[frame, row[-1]] -= rows * ((last + 1) * step_x - right)
        for lane in range(LANES):
            for level in range(LEVELS):
                counts[frame, level] += lanes[lane * LEVELS + level]


@jit
def _look_up(samples: Array, curve: Array, corrected: Array) -> None:
    for index in range(samples.size):
        corrected[index] = curve[samples[index]]
