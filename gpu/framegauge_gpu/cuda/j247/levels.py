"""Counts and corrects the levels of uint8 planes."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.levels import LEVELS

_KERNELS = Kernels("j247/levels.cu")


def level_counts(planes: Array, step_x: int, step_y: int, extent: tuple[int, int], border: int) -> Array:
    frames, height, width = planes.shape
    columns, rows = (side - 2 * border for side in extent)
    arguments = (planes, width, height, step_x, step_y, columns, rows, border)
    return _KERNELS.integer_sums("level_counts", tiles(frames, rows, columns), LEVELS, *arguments)


def apply_curve(planes: Array, curve: Array) -> Array:
    _, height, width = planes.shape
    corrected: Array = cupy.empty(planes.shape, np.uint8)
    _KERNELS.launch("apply_curve", tiles(*planes.shape), planes, width, height, curve, corrected)
    return corrected
