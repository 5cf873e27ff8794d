"""The detail loss measure."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference import adm as definition

_KERNELS = Kernels("adm.cu")


def detail(src: Array, pvs: Array, depth: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    shape, cubes = src.shape[1:], []
    for scale in range(definition.SCALES):
        (src, original), (pvs, processed) = _wavelet(src, depth, scale), _wavelet(pvs, depth, scale)
        *first, last = (_sums_of_cubes(original, processed, scale, limit) for limit in gain_limits)
        cubes.append(cupy.concatenate([*(sums[:, :3] for sums in first), last], axis=1))
    return definition.pooled(cupy.stack(cubes, axis=1), *shape)


def _wavelet(planes: Array, depth: int, scale: int) -> tuple[Array, Array]:
    frames, height, width = planes.shape
    rows, columns = (height + 1) // 2, (width + 1) // 2
    approximations = cupy.empty((frames, rows, columns), np.float32)
    bands = cupy.empty((frames, 3, rows, columns), np.float32)
    levels = (1.0, 0.0) if scale else (2.0 ** (8 - depth), float(definition.MID_GREY))
    steps = (0.0, 0.0) if scale else (2.0**definition.DOWN_BITS, 2.0**definition.ACROSS_BITS)
    terms = (*levels, constant(planes, np.array, definition.LOW + definition.HIGH, np.float32), *steps)
    _KERNELS.launch("wavelet", tiles(frames, rows, columns), planes, width, height, *terms, approximations, bands)
    return approximations, bands


def _sums_of_cubes(original: Array, processed: Array, scale: int, gain_limit: float) -> Array:
    frames, _, rows, columns = original.shape
    left, top, bits = definition.margin(columns), definition.margin(rows), definition.SQUARE_BITS[scale]
    weights = constant(original, np.array, definition.band_weights(scale), np.float32)
    terms = (definition.MASK_TAP, definition.SAME_DIRECTION, float(gain_limit), 0.0 if bits is None else 2.0**bits)
    grid = tiles(frames, rows - 2 * top, columns - 2 * left)
    return _KERNELS.float_sums("detail_cubes", grid, 6, original, processed, columns, rows, left, top, weights, *terms)
