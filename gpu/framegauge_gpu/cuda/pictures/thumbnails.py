"""Small copies of frames, and how alike they are."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import THREADS, Kernels, warp_blocks
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL

_KERNELS = Kernels("pictures/thumbnails.cu")


def box_means(planes: Array, depth: int, box_x: int, box_y: int) -> Array:
    frames, height, width = planes.shape
    rows, columns = height // box_y, width // box_x
    means: Array = cupy.empty((frames, rows, columns), np.uint16)
    boxes = max(1, THREADS // box_x)
    arguments = (planes, width, height, depth, STEPS_PER_LEVEL, box_x, box_y, boxes, columns, means)
    _KERNELS.launch("box_means", (-(-columns // boxes), rows, frames), *arguments)
    return means


def cross_products(these: Array, those: Array) -> Array:
    products: Array = cupy.empty((len(these), len(those)), np.float64)
    grid = (len(these), warp_blocks(len(those)), 1)
    _KERNELS.launch("cross_products", grid, these, those, len(those), these.shape[1], products)
    return products
