"""Sums over the difference between two stacks of planes."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly


def squared_error(src: Array, pvs: Array) -> Array:
    totals = np.zeros(len(src), np.int64)
    loop = _squared_error_8_bit if src.itemsize == 1 else _squared_error_deep
    loop(readonly(src), readonly(pvs), totals)
    return totals


@jit
def _squared_error_8_bit(src: Array, pvs: Array, totals: Array) -> None:
    for frame in range(src.shape[0]):
        for y in range(src.shape[1]):
            a, b = src[frame, y], pvs[frame, y]
            # 32 bits hold a row of 33,025 pixels, and fill the vector registers twice as well.
            row = np.int32(0)
            for x in range(a.size):
                difference = np.int16(np.int16(a[x]) - np.int16(b[x]))
                row = np.int32(row + np.int32(difference) * np.int32(difference))
            totals[frame] += row


@jit
def _squared_error_deep(src: Array, pvs: Array, totals: Array) -> None:
    for frame in range(src.shape[0]):
        for y in range(src.shape[1]):
            a, b = src[frame, y], pvs[frame, y]
            row = np.int64(0)
            for x in range(a.size):
                difference = np.int64(a[x]) - np.int64(b[x])
                row += difference * difference
            totals[frame] += row
