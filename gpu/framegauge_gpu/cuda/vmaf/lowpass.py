"""The low-pass filters of VMAF's features."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, strips
from framegauge_gpu.reference.vmaf.lowpass import TAPS, each_scale

_KERNELS = Kernels("vmaf/lowpass.cu")


def coarser_scales(planes: Array, depth: int) -> tuple[Array, ...]:
    return each_scale(_next_scale, planes, depth)


def _next_scale(planes: Array, depth: int, scale: int) -> Array:
    frames, height, width = planes.shape
    coarse: Array = cupy.empty((frames, height // 2, width // 2), np.uint16)
    grid = strips(frames, height // 2, width // 2, len(TAPS[scale]) // 2, step=2)
    _KERNELS.launch(f"scale_{scale}", grid, planes, width, height, depth, coarse)
    return coarse
