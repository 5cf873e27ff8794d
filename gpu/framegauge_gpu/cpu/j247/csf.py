"""The spatial frequency analysis of J.247 C.5.1. The filter runs only where a band that is asked for has a sample."""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, store
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.j247.csf import CSF_RADIUS, FIT_STEP, RIDGE, Band, band_kernel
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH

TERMS = 10
SAMPLES = (HEIGHT // FIT_STEP) * (WIDTH // FIT_STEP)
PADDED_ROWS, PADDED_COLUMNS = HEIGHT + 2 * CSF_RADIUS, WIDTH + 2 * CSF_RADIUS
FOLD = 24
"""Half the width of the widest band's kernel. The others are padded to it with zeros."""
REST = FOLD - LANES
"""Where the second of the two overlapping vectors in a folded row starts."""
STRIDE = PADDED_COLUMNS + LANES
ROWS_AT_ONCE = 6
"""Every band's height is a multiple of it."""


def adapted_error(src_y: Array, y: Array, u: Array, v: Array) -> Array:
    error = np.empty(y.shape, np.float32)
    _adapted_error(readonly(src_y), (readonly(y), readonly(u), readonly(v)), error)
    return error


def band_errors(error: Array, bands: tuple[Band, ...]) -> Array:
    errors = np.empty((len(error), len(bands)))
    _band_errors(readonly(error), *_folded_kernels(bands), _room_to_fold(), errors)
    return errors


@per_thread
def _room_to_fold() -> Array:
    return aligned_zeros(PADDED_ROWS * FOLD + LANES)


@jit
def _adapted_error(src_y: Array, pvs: tuple[Array, Array, Array], error: Array) -> None:
    design, system = np.ones((TERMS + 1, SAMPLES)), np.empty((TERMS, TERMS + 1))  # the last row is what is fitted
    scales = np.empty((3, 2))
    for frame in range(error.shape[0]):
        _sample(src_y[frame], design[TERMS])
        for plane in range(3):
            x = design[1 + 3 * plane]
            _sample(pvs[plane][frame], x)
            if plane == 0:
                for k in range(SAMPLES):
                    design[TERMS, k] -= x[k]
            scales[plane, 0], scales[plane, 1] = _powers(x, design[2 + 3 * plane], design[3 + 3 * plane])
        _solve(design, system)
        for row in range(HEIGHT):
            y, u, v = pvs[0][frame, row], pvs[1][frame, row], pvs[2][frame, row]
            _subtract_adapted(src_y[frame, row], y, u, v, scales, system, error[frame, row])


@inlined
def _sample(plane: Array, samples: Array) -> None:
    for row in range(HEIGHT // FIT_STEP):
        for column in range(WIDTH // FIT_STEP):
            samples[row * (WIDTH // FIT_STEP) + column] = plane[row * FIT_STEP, column * FIT_STEP]


@inlined
def _powers(x: Array, squares: Array, cubes: Array) -> tuple[float, float]:
    """Centre and scale `x` in place, and return the centre and the factor."""
    total, lowest, highest = 0, 255, 0
    for k in range(SAMPLES):
        level = int(x[k])
        total, lowest, highest = total + level, min(lowest, level), max(highest, level)
    centre = total / SAMPLES
    factor = 1 / max(highest - centre, centre - lowest, 1.0)
    for k in range(SAMPLES):
        scaled = (x[k] - centre) * factor
        x[k], squares[k], cubes[k] = scaled, scaled * scaled, scaled * scaled * scaled
    return centre, factor


@inlined
def _solve(design: Array, system: Array) -> None:
    """Leave the fit in the last column of `system`. The normal equations are positive definite, so need no pivoting."""
    for i in range(TERMS):
        for j in range(i, TERMS + 1):
            total = 0.0
            for k in range(SAMPLES):
                total += design[i, k] * design[j, k]
            system[i, j] = total
        system[i, i] += RIDGE
    for i in range(TERMS):
        for below in range(i + 1, TERMS):
            factor = system[i, below] / system[i, i]
            for j in range(below, TERMS + 1):
                system[below, j] -= factor * system[i, j]
    for i in range(TERMS - 1, -1, -1):
        for j in range(i + 1, TERMS):
            system[i, TERMS] -= system[i, j] * system[j, TERMS]
        system[i, TERMS] /= system[i, i]


@inlined
def _subtract_adapted(src_y: Array, y: Array, u: Array, v: Array, scales: Array, system: Array, error: Array) -> None:
    constant = system[0, TERMS]
    in_y, in_u, in_v = _cubic(scales, system, 0), _cubic(scales, system, 1), _cubic(scales, system, 2)
    for x in range(WIDTH):
        adapted = y[x] + constant + _evaluate(in_y, y[x]) + _evaluate(in_u, u[x]) + _evaluate(in_v, v[x])
        error[x] = src_y[x] - min(max(adapted, 0.0), 255.0)


@inlined
def _cubic(scales: Array, system: Array, plane: int) -> tuple[float, ...]:
    at = 1 + 3 * plane
    return scales[plane, 0], scales[plane, 1], system[at, TERMS], system[at + 1, TERMS], system[at + 2, TERMS]


@inlined
def _evaluate(cubic: tuple[float, ...], level: int) -> float:
    x = (level - cubic[0]) * cubic[1]
    return x * (cubic[2] + x * (cubic[3] + x * cubic[4]))


@functools.cache
def _folded_kernels(bands: tuple[Band, ...]) -> tuple[Array, Array, Array]:
    """The right half of each band's kernel, its step, and the sign with which the left half mirrors the right."""
    kernels = aligned_zeros(len(bands) * 2 * FOLD * FOLD).reshape(len(bands), 2 * FOLD, FOLD)
    for folded, band in zip(kernels, bands, strict=True):
        kernel = band_kernel(band)
        half = len(kernel) // 2
        folded[: len(kernel), :half] = kernel[:, half:]
    signs = np.array([1 if quadrant == 2 else -1 for _, quadrant in bands], np.float32)
    return kernels, np.array([2 << stage for stage, _ in bands]), signs


@jit
def _band_errors(error: Array, kernels: Array, steps: Array, signs: Array, folded: Array, errors: Array) -> None:
    """For one column of a band, fold the picture about that column. Each sample is then one long dot product."""
    padded, mirrored = np.empty((HEIGHT, STRIDE), np.float32), np.empty((HEIGHT, STRIDE), np.float32)
    for frame in range(error.shape[0]):
        _pad(error[frame], padded, mirrored)
        for band in range(steps.size):
            kernel, step, sign, total = kernels[band], steps[band], signs[band], 0.0
            for centre in range(CSF_RADIUS + step // 2, CSF_RADIUS + WIDTH, step):
                _fold(padded, mirrored, centre, sign, folded)
                for top in range(0, HEIGHT, ROWS_AT_ONCE * step):
                    total += _squared_samples(kernel, (2 * CSF_RADIUS + step) * FOLD, folded, top * FOLD, step * FOLD)
            errors[frame, band] = total / (HEIGHT // step * (WIDTH // step))


@inlined
def _pad(plane: Array, padded: Array, mirrored: Array) -> None:
    for y in range(HEIGHT):
        line, forward, backward = plane[y], padded[y], mirrored[y]
        forward[:CSF_RADIUS] = backward[CSF_RADIUS + WIDTH :] = line[0]
        backward[:CSF_RADIUS] = forward[CSF_RADIUS + WIDTH :] = line[WIDTH - 1]
        for x in range(WIDTH):
            forward[CSF_RADIUS + x] = line[x]
        for x in range(WIDTH):
            backward[CSF_RADIUS + x] = line[WIDTH - 1 - x]


@inlined
def _fold(padded: Array, mirrored: Array, centre: int, sign: float, folded: Array) -> None:
    """For each row, FOLD sums or differences of the pixels to either side of `centre`. The end rows are repeated."""
    for y in range(HEIGHT):
        right, left = y * STRIDE + centre, y * STRIDE + PADDED_COLUMNS - centre
        at = (CSF_RADIUS + y) * FOLD
        store(folded, at, load(padded, right) + load(mirrored, left) * sign)
        store(folded, at + REST, load(padded, right + REST) + load(mirrored, left + REST) * sign)
    _repeat_row(folded, CSF_RADIUS, 0)
    _repeat_row(folded, CSF_RADIUS + HEIGHT - 1, CSF_RADIUS + HEIGHT)


@inlined
def _repeat_row(folded: Array, row: int, first: int) -> None:
    near, far = load(folded, row * FOLD), load(folded, row * FOLD + REST)
    for y in range(first, first + CSF_RADIUS):
        store(folded, y * FOLD, near)
        store(folded, y * FOLD + REST, far)


@inlined
def _squared_samples(kernel: Array, length: int, folded: Array, start: int, step: int) -> float:
    """The kernel times each of ROWS_AT_ONCE runs of `folded`, squared and summed."""
    zero: Lanes = load(kernel, 0) * np.float32(0)
    a = b = c = d = e = f = zero
    for k in range(0, length, LANES):
        taps, at = load(kernel, k), start + k
        a, b = a + taps * load(folded, at), b + taps * load(folded, at + step)
        c, d = c + taps * load(folded, at + 2 * step), d + taps * load(folded, at + 3 * step)
        e, f = e + taps * load(folded, at + 4 * step), f + taps * load(folded, at + 5 * step)
    return _square(a) + _square(b) + _square(c) + _square(d) + _square(e) + _square(f)


@inlined
def _square(parts: Lanes) -> float:
    sample = np.float64(lane_sum(parts))
    return sample * sample
