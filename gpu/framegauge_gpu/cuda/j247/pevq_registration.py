"""What PEVQ's own registration and OPVQ's measure, on uint8 planes."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.pevq_registration import NUDGES
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums

_KERNELS = Kernels("j247/pevq_registration.cu")


def spatial_aspects(planes: Array, border: int) -> Array:
    frames, height, width = planes.shape
    rows, columns = height - 2 * border, width - 2 * border
    sums = _KERNELS.float_sums("aspect_sums", tiles(frames, rows, columns), 6, planes, width, height, border)
    aspects = []
    for image, count in enumerate((rows * columns, (rows - 3) * (columns - 3), rows * columns)):
        total, squares = sums[:, 2 * image], sums[:, 2 * image + 1]
        aspects += [total / count, deviation_from_sums(total, squares, count)]
    stacked: Array = cupy.stack(aspects, axis=1)
    return stacked


def nudge_errors(src: Array, pvs: Array, src_rows: Array, pvs_rows: Array, border: int) -> Array:
    _, height, width = src.shape
    grid = tiles(len(src_rows), height - 2 * border, width - 2 * border)
    arguments = (src, pvs, src_rows, pvs_rows, width, height, border, constant(src, np.array, NUDGES, np.int32))
    return _KERNELS.integer_sums("nudge_errors", grid, len(NUDGES), *arguments)


def nudge(planes: Array, choices: Array) -> Array:
    _, height, width = planes.shape
    nudged: Array = cupy.empty(planes.shape, np.uint8)
    nudges = constant(planes, np.array, NUDGES, np.int32)
    _KERNELS.launch("nudge", tiles(*planes.shape), planes, width, height, choices, nudges, nudged)
    return nudged
