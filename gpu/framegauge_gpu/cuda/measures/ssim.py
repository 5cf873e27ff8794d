"""Structural similarity."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, strips, sum_last_axis, tiles
from framegauge_gpu.reference.measures.ssim import GAUSSIAN, K1, K2, WINDOW

_KERNELS = Kernels("measures/ssim.cu")


def mean_ssim(src: Array, pvs: Array, peak: int) -> Array:
    return _mean(src, pvs, peak, with_luminance=True)


def mean_contrast_structure(src: Array, pvs: Array, peak: int) -> Array:
    return _mean(src, pvs, peak, with_luminance=False)


def halve(planes: Array) -> Array:
    frames, height, width = planes.shape
    halves: Array = cupy.empty((frames, (height + 1) // 2, (width + 1) // 2), np.float32)
    _KERNELS.launch("halve", tiles(*halves.shape), planes, width, height, halves)
    return halves


def _mean(src: Array, pvs: Array, peak: int, with_luminance: bool) -> Array:
    frames, height, width = src.shape
    rows, columns = height - WINDOW + 1, width - WINDOW + 1
    stabilisers = np.float32((K1 * peak) ** 2), np.float32((K2 * peak) ** 2)
    terms = (constant(src, np.array, GAUSSIAN, np.float32), *stabilisers, with_luminance)
    grid = strips(frames, rows, columns, WINDOW // 2)
    loss = _KERNELS.partial_sums("ssim_loss", grid, 1, src, pvs, width, height, *terms)
    return sum_last_axis(loss, times=-1 / (rows * columns), plus=1.0)[:, 0]
