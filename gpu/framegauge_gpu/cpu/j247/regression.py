"""What a regression of the SRC's luma on the PVS's needs."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.j247.levels import LEVELS


def sums_by_level(src: Array, pvs: Array) -> Array:
    table = np.zeros((len(src), LEVELS, 3), np.int64)
    _sums_by_level(readonly(src), readonly(pvs), table)
    return np.ascontiguousarray(table.swapaxes(1, 2))


@jit
def _sums_by_level(src: Array, pvs: Array, table: Array) -> None:
    for frame in range(src.shape[0]):
        for y in range(src.shape[1]):
            for x in range(src.shape[2]):
                level, value = pvs[frame, y, x], np.int64(src[frame, y, x])
                table[frame, level, 0] += 1
                table[frame, level, 1] += value
                table[frame, level, 2] += value * value
