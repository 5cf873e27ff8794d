"""Visual information fidelity."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, strips, sum_ratios
from framegauge_gpu.reference.vmaf.lowpass import TAPS

_KERNELS = Kernels("vmaf/vif.cu")


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    frames, height, width = src.shape
    grid = strips(frames, height, width, len(TAPS[scale]) // 2)
    limits = np.float32(gain_limits[0]), np.float32(gain_limits[-1])
    ratios = sum_ratios(_KERNELS.partial_sums(f"information_{scale}", grid, 3, src, pvs, width, height, depth, *limits))
    return (ratios[0], ratios[1])[: len(gain_limits)]
