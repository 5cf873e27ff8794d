"""How much a picture changes from one frame to the next."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.motion import deviation_from_sums

_KERNELS = Kernels("motion.cu")


def temporal_deviation(now: Array, before: Array, border: int) -> Array:
    frames, height, width = now.shape
    rows, columns = height - 2 * border, width - 2 * border
    sums = _KERNELS.integer_sums("difference_sums", tiles(frames, rows, columns), 2, now, before, width, height, border)
    return deviation_from_sums(sums[:, 0], sums[:, 1], rows * columns)
