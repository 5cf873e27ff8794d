"""The small pictures of J.247 Annex C."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH, bilinear_taps
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums

_KERNELS = Kernels("j247/qcif.cu")


def block_sums(planes: Array, side: int) -> Array:
    frames, height, width = planes.shape
    down, across = height // side, width // side
    sums: Array = cupy.empty((frames, down * across), np.int32)
    _KERNELS.launch("sum_blocks", tiles(frames, down, across), planes, width, height, side, sums)
    return sums


def blank_frames(y: Array, u: Array, v: Array, side: int, limit: float) -> Array:
    sums = cupy.stack([block_sums(planes, side) for planes in (y, u, v)]).astype(np.int64)
    deviations = deviation_from_sums(sums.sum(axis=2), (sums * sums).sum(axis=2), sums.shape[2])
    blank: Array = (deviations[0] + deviations[1] + deviations[2]) / (3 * side**2) < limit
    return blank


def resize_to_qcif(planes: Array) -> Array:
    frames, height, width = planes.shape
    taps = (*constant(planes, bilinear_taps, np, width, WIDTH), *constant(planes, bilinear_taps, np, height, HEIGHT))
    resized: Array = cupy.empty((frames, HEIGHT, WIDTH), np.uint8)
    _KERNELS.launch("resize_bilinear", tiles(*resized.shape), planes, width, height, *taps, WIDTH, HEIGHT, resized)
    return resized
