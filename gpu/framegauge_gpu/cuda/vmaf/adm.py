"""The detail loss measure."""

import math

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import TILE, Kernels, sum_last_axis
from framegauge_gpu.reference.vmaf.adm import BANDS, KINDS, SCALES, SQUARE_BITS, UNIT, Form, band_length, margin

_KERNELS = Kernels("vmaf/adm.cu")
PITCH = TILE - 2


def detail(src: Array, pvs: Array, depth: int, forms: tuple[Form, ...]) -> Array:
    (frames, height, width), terms = src.shape, constant(src, _terms, forms)
    blocks = math.prod(_tiles(band_length(height, 0), band_length(width, 0)))
    partials = cupy.zeros((frames, len(forms), SCALES, len(KINDS), BANDS, blocks), np.float64)
    for scale in range(SCALES):
        rows, columns = band_length(height, 0), band_length(width, 0)
        approximations = cupy.empty((2, frames, rows, columns), np.float32)
        pictures, place = (src, pvs, width, height, depth), (margin(columns), margin(rows), scale, SCALES)
        grid = (*_tiles(rows, columns), frames)
        _KERNELS.launch("detail_cubes", grid, *pictures, *place, len(forms), terms, blocks, approximations, partials)
        src, pvs, height, width = approximations[0], approximations[1], rows, columns
    return sum_last_axis(partials)


def _tiles(rows: int, columns: int) -> tuple[int, int]:
    return -(-columns // PITCH), -(-rows // PITCH)


def _terms(forms: tuple[Form, ...]) -> Array:
    steps = [0 if bits is None else 2**bits / UNIT**2 for bits in SQUARE_BITS]
    terms = [
        (form.gain_limit, *np.divide(form.weights[scale], UNIT), form.with_added, steps[scale])
        for scale in range(SCALES)
        for form in forms
    ]
    return np.array(terms, np.float32)
