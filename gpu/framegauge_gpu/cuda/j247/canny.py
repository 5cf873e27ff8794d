"""Canny's edge detector, and the errors between two edge maps (J.247 C.5.2)."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.canny import BLOCK, HIGH, LOW, TAN_22_5, TAN_BITS, X1, Y1

_KERNELS = Kernels("j247/canny.cu")


def canny_edges(planes: Array) -> Array:
    (frames, height, width), grid = planes.shape, tiles(*planes.shape)
    parents = cupy.empty((frames, height * width + 1), np.int32)
    edges: Array = cupy.empty(planes.shape, np.uint8)
    _KERNELS.launch("find_ridges", grid, planes, width, height, LOW, HIGH, TAN_BITS, TAN_22_5, parents)
    _KERNELS.launch("unordered_join_ridges", grid, parents, width, height)
    _KERNELS.launch("keep_strong_ridges", grid, parents, width, height, edges)
    return edges


def edge_errors(src_edges: Array, pvs_edges: Array) -> tuple[Array, Array]:
    _, height, width = src_edges.shape
    down, across = (height - 2 - Y1) // BLOCK, (width - 2 - X1) // BLOCK
    arguments = (src_edges, pvs_edges, width, height, X1, Y1, BLOCK, across, down)
    sums = _KERNELS.integer_sums("edge_error_sums", tiles(*src_edges.shape), 2, *arguments)
    return sums[:, 0] / ((height - Y1) * (width - X1)), (sums[:, 1] / (down * across)) ** (1 / 3) / BLOCK**2
