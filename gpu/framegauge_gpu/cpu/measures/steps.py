"""Steps between neighbouring pixels, from which blockiness is made."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, jit, readonly


def step_sums(src: Array, pvs: Array, column_is_boundary: Array, row_is_boundary: Array) -> Array:
    totals = np.zeros((len(src), 4), np.int64)
    _step_sums(readonly(src), readonly(pvs), readonly(column_is_boundary), readonly(row_is_boundary), totals)
    return totals


@jit
def _step_sums(src: Array, pvs: Array, column_is_boundary: Array, row_is_boundary: Array, totals: Array) -> None:
    for frame in range(src.shape[0]):
        for y in range(src.shape[1]):
            a, b = src[frame, y], pvs[frame, y]
            b1 = b2 = b3 = b4 = 0
            for x in range(a.size - 1):
                grown, error = _steps(a[x], a[x + 1], b[x], b[x + 1])
                b1 += grown * column_is_boundary[x]
                b2 += error * column_is_boundary[x]
                b3 += grown
                b4 += error
            grown_down = error_down = 0
            if y:
                a_above, b_above = src[frame, y - 1], pvs[frame, y - 1]
                for x in range(a.size):
                    grown, error = _steps(a_above[x], a[x], b_above[x], b[x])
                    grown_down += grown
                    error_down += error
                b1 += grown_down * row_is_boundary[y - 1]
                b2 += error_down * row_is_boundary[y - 1]
            totals[frame, 0] += b1
            totals[frame, 1] += b2
            totals[frame, 2] += b3 + grown_down
            totals[frame, 3] += b4 + error_down


@called
def _steps(src: int, src_next: int, pvs: int, pvs_next: int) -> tuple[int, int]:
    src_step, pvs_step = np.int32(np.int32(src_next) - np.int32(src)), np.int32(np.int32(pvs_next) - np.int32(pvs))
    return int(abs(pvs_step)) if abs(pvs_step) > abs(src_step) else 0, int(abs(pvs_step - src_step))
