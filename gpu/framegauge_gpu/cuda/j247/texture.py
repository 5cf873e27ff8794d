"""Block distortion, blur and spatial complexity (J.247 C.5.3 to C.5.5)."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.texture import BLOCK, DCT_MIN_VALUE, dct_basis
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums

_KERNELS = Kernels("j247/texture.cu")


def block_error_deviation(src: Array, pvs: Array) -> Array:
    frames, height, width = src.shape
    down, across = height // BLOCK, width // BLOCK
    sums = _KERNELS.integer_sums("block_error_sums", tiles(frames, down, across), 2, src, pvs, width, height)
    deviation: Array = deviation_from_sums(sums[:, 0], sums[:, 1], down * across) / BLOCK**2
    return deviation


def dct_histogram(planes: Array) -> Array:
    frames, height, width = planes.shape
    counts: Array = cupy.zeros((frames, BLOCK, BLOCK), np.int32)
    basis = constant(planes, dct_basis, np)
    _KERNELS.launch("dct_histogram", tiles(*planes.shape), planes, width, height, basis, DCT_MIN_VALUE, counts)
    return counts


def sign_changes(planes: Array) -> Array:
    _, height, width = planes.shape
    return _KERNELS.integer_sums("sign_changes", tiles(*planes.shape), 1, planes, width, height)[:, 0]
