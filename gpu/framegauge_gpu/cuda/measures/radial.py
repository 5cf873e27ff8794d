"""Radial averages of the Fourier magnitude."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles, warp_blocks
from framegauge_gpu.reference.measures.radial import Origins, rings

_KERNELS = Kernels("measures/radial.cu")


def radial_spectra(planes: Array, origins: Origins, side: int, last_bin: int) -> Array:
    (frames, height, width), count, bins = planes.shape, len(origins), last_bin + 1
    squares = cupy.empty((frames * count, side, side), np.float32)
    corners = constant(planes, np.array, origins, np.int32)
    grid = tiles(frames, count * side, side)
    _KERNELS.launch("cut_squares", grid, planes, width, height, corners, count, side, squares)
    # One batched cuFFT plan takes every square of every frame.
    spectra = cupy.ascontiguousarray(cupy.fft.rfft2(squares)).view(np.float32)
    members, weights = constant(planes, _narrow_rings, last_bin)
    means: Array = cupy.empty((frames, count, bins), np.float64)
    grid = (warp_blocks(bins), count, frames)
    _KERNELS.launch("ring_means", grid, spectra, side, members, weights, bins, members.shape[1], means)
    return means


def _narrow_rings(last_bin: int) -> tuple[Array, Array]:
    members, weights = rings(last_bin)
    return members, weights.astype(np.float32)
