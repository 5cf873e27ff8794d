"""How much a picture changes from one frame to the next."""

import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, sum_last_axis, tiles
from framegauge_gpu.reference.vmaf.lowpass import weights
from framegauge_gpu.reference.vmaf.motion import MOTION_FILTER, deviation_from_sums

_KERNELS = Kernels("vmaf/motion.cu")


def smoothed_change(now: Array, before: Array, depth: int) -> Array:
    (_, height, width), taps = now.shape, constant(now, weights, MOTION_FILTER, np.float32)
    partials = _KERNELS.partial_sums("smoothed_change", tiles(*now.shape), 1, now, before, width, height, taps)
    return sum_last_axis(partials[:, 0], times=1 / (height * width << (depth - 8)))


def temporal_deviation(now: Array, before: Array, border: int) -> Array:
    frames, height, width = now.shape
    rows, columns = height - 2 * border, width - 2 * border
    sums = _KERNELS.integer_sums("difference_sums", tiles(frames, rows, columns), 2, now, before, width, height, border)
    return deviation_from_sums(sums[:, 0], sums[:, 1], rows * columns)
