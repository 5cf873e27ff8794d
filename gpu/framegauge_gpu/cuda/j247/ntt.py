"""The per-pixel work of J.247 Annex A, on uint8 luma."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.j247.ntt import AXIS_TANGENT, BLOCK, R_MIN

_KERNELS = Kernels("j247/ntt.cu")


def cross_median(planes: Array) -> Array:
    _, height, width = planes.shape
    medians: Array = cupy.empty(planes.shape, np.uint8)
    _KERNELS.launch("cross_median", tiles(*planes.shape), planes, width, height, medians)
    return medians


def edge_energies(planes: Array) -> tuple[Array, Array]:
    frames, height, width = planes.shape
    grid = tiles(frames, height - 2, width - 2)
    sums = _KERNELS.float_sums("edge_energies", grid, 2, planes, width, height, R_MIN, AXIS_TANGENT)
    means = sums / ((height - 2) * (width - 2))
    return means[:, 0], means[:, 1]


def block_motion(now: Array, before: Array) -> Array:
    frames, height, width = now.shape
    down, across = height // BLOCK, width // BLOCK
    means: Array = cupy.empty((frames, down * across), np.float64)
    _KERNELS.launch("block_motion", tiles(frames, down, across), now, before, width, height, BLOCK, means)
    return means


def moving_energy(src_motion: Array, pvs_motion: Array) -> tuple[Array, Array]:
    frames, blocks = src_motion.shape
    energies, deviations = (cupy.empty(frames, np.float64) for _ in range(2))
    _KERNELS.launch("moving_energy", (1, 1, frames), src_motion, pvs_motion, blocks, BLOCK, energies, deviations)
    return energies, deviations
