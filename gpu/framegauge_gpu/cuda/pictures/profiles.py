"""The means of a frame's columns and rows."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, warp_blocks
from framegauge_gpu.cuda.pictures.thumbnails import box_means
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL

_KERNELS = Kernels("pictures/profiles.cu")


def column_means(planes: Array, depth: int, strips: int) -> Array:
    return box_means(planes, depth, 1, planes.shape[1] // strips)[:, :strips]


def row_means(planes: Array, depth: int, strips: int) -> Array:
    frames, height, width = planes.shape
    means: Array = cupy.empty((frames, strips, height), np.uint16)
    grid = (warp_blocks(height), strips, frames)
    _KERNELS.launch("row_means", grid, planes, width, height, depth, STEPS_PER_LEVEL, means)
    return means
