"""The spatial frequency analysis of J.247 C.5.1, on QCIF frames."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, sum_last_axis, tiles
from framegauge_gpu.reference.j247.csf import FIT_STEP, RIDGE, Band, band_kernel

_KERNELS = Kernels("j247/csf.cu")


def adapted_error(src_y: Array, y: Array, u: Array, v: Array) -> Array:
    frames, height, width = y.shape
    error: Array = cupy.empty(y.shape, np.float32)
    _KERNELS.launch("adapted_error", (1, 1, frames), src_y, y, u, v, width, height, FIT_STEP, RIDGE, error)
    return error


def band_errors(error: Array, bands: tuple[Band, ...]) -> Array:
    errors: Array = cupy.concatenate([_band_error(error, band) for band in bands], axis=1)
    return errors


def _band_error(error: Array, band: Band) -> Array:
    (_, height, width), stride = error.shape, 2 << band[0]
    kernel = constant(error, _narrow_kernel, band)
    energy = _KERNELS.partial_sums("band_energy", tiles(*error.shape), 1, error, width, height, kernel, stride)
    return sum_last_axis(energy, times=1 / ((height // stride) * (width // stride)))


def _narrow_kernel(band: Band) -> Array:
    return band_kernel(band).astype(np.float32)
