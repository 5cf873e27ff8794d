"""How much a picture changes from one frame to the next."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.cuda.lowpass import filter_of
from framegauge_gpu.reference.lowpass import FRACTION_BITS, TAP_BITS
from framegauge_gpu.reference.motion import MOTION_FILTER, deviation_from_sums

_KERNELS = Kernels("motion.cu")


def smoothed_change(now: Array, before: Array, depth: int) -> Array:
    (_, height, width), (taps, _) = now.shape, filter_of(now, MOTION_FILTER)
    sums = _KERNELS.integer_sums("smoothed_change", tiles(*now.shape), 1, now, before, width, height, depth, taps)
    means: Array = sums[:, 0] / float(height * width << (FRACTION_BITS + TAP_BITS))
    return means


def temporal_deviation(now: Array, before: Array, border: int) -> Array:
    frames, height, width = now.shape
    rows, columns = height - 2 * border, width - 2 * border
    sums = _KERNELS.integer_sums("difference_sums", tiles(frames, rows, columns), 2, now, before, width, height, border)
    return deviation_from_sums(sums[:, 0], sums[:, 1], rows * columns)
