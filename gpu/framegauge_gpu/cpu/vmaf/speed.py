"""SpEED-QA's entropic difference, with no eigenvalues.

Reflections make the covariance K tridiagonal, as T. The pivots of a tridiagonal matrix take one short loop, and they
give all that is needed: those of T − εI say whether K is singular, those of T give bᵀK⁻¹b, and those of sT + σI
multiply to Π(sλ + σ).
"""

import math
from typing import NamedTuple

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import LANES, lane_sum, load
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.vmaf import speed
from framegauge_gpu.reference.vmaf.speed import (
    BLOCK,
    ELEMENTS,
    ENTROPY_OFFSET,
    LEAST_DIFFERENCE,
    LEAST_EIGENVALUE,
    LEAST_ENTROPY,
    NEURAL_NOISE,
    SRC_SHARE,
)

SIDE_TAP, CENTRE_TAP, _ = speed.gaussian(speed.LOCAL_TAPS, speed.LOCAL_SIGMA).tolist()


class Model(NamedTuple):
    """Scratch for one plane."""

    detail: Array
    """In rows as long as `weights` has them, with room after the last for reading on."""
    weights: Array
    """1 at the top left of each patch, and 0 elsewhere in those rows."""
    covariance: Array
    blocks: Array
    """[element][block]"""
    work: Array
    """Three rows, each for a value of every block or element."""


def entropic_difference(
    src: Array, pvs: Array, depth: int, shape: tuple[int, int], prescale: float
) -> tuple[Array, Array]:
    (tops, down, lefts, across), line, reduced, model, results = _workspace(shape, prescale)
    differences, singular = np.zeros(len(src)), np.zeros(len(src), np.int32)
    for frame, planes in enumerate(zip(readonly(src), readonly(pvs), strict=True)):
        for side, plane in enumerate(planes):
            _reduce(plane, depth, tops, down, lefts, across, line, reduced[side])
        differences[frame], singular[frame] = _difference(reduced, model, results)
    return differences, singular


@per_thread
def _workspace(shape: tuple[int, int], prescale: float) -> tuple[tuple[Array, ...], Array, Array, Model, Array]:
    (tops, down), (lefts, across) = (speed.reduction_taps(length, prescale) for length in shape)
    across = np.pad(across, ((0, 0), (0, -across.shape[1] % LANES)))
    rows, columns = len(tops) // BLOCK * BLOCK, len(lefts) // BLOCK * BLOCK
    weights, count = np.zeros((rows - BLOCK + 1, columns)), rows * columns // ELEMENTS
    weights[:, : columns - BLOCK + 1] = 1
    blocks, work = np.zeros((ELEMENTS, count)), np.zeros((3, max(count, ELEMENTS)))
    model = Model(np.zeros(rows * columns + BLOCK), weights, np.zeros((ELEMENTS, ELEMENTS)), blocks, work)
    line, reduced = np.zeros(shape[1] + across.shape[1], np.float32), np.zeros((2, len(tops), len(lefts)))
    return (tops, down, lefts, across), line, reduced, model, np.zeros((2, 2, count))


@jit
def _reduce(
    plane: Array, depth: int, tops: Array, down: Array, lefts: Array, across: Array, line: Array, reduced: Array
) -> None:
    span, neutral, level = across.shape[1], np.float32(speed.NEUTRAL << (depth - 8)), 1 / (1 << (depth - 8))
    width = len(line) - span
    for y in range(len(tops)):
        for x in range(width):
            line[x] = 0
        for tap in range(down.shape[1]):
            row, weight = plane[tops[y] + tap], down[y, tap]
            for x in range(width):
                line[x] += weight * (np.float32(row[x]) - neutral)
        for x in range(len(lefts)):
            total = load(line, lefts[x]) * load(across, x * span)
            for at in range(LANES, span, LANES):
                total = total + load(line, lefts[x] + at) * load(across, x * span + at)
            reduced[y, x] = lane_sum(total) * level


@jit
def _difference(reduced: Array, model: Model, results: Array) -> tuple[float, int]:
    singular = 0
    for side in range(2):
        _remove_local_mean(reduced[side], model)
        _covariance(model)
        _tridiagonalise(model)
        if _is_singular(model.covariance):
            singular += 1
        else:
            _scales_and_entropies(model, results[side, 0], results[side, 1])
    total, floor, count = 0.0, 0.0, results.shape[2]
    for block in range(0 if singular else count):
        src_scale, src_entropy, pvs_entropy = results[0, 0, block], results[0, 1, block], results[1, 1, block]
        if max(src_entropy, pvs_entropy) >= LEAST_ENTROPY:
            mixed_scale = SRC_SHARE * src_scale + (1 - SRC_SHARE) * results[1, 0, block]
            total += abs(src_entropy * math.log2(1 + src_scale) - pvs_entropy * math.log2(1 + mixed_scale))
            floor = LEAST_DIFFERENCE
    return max(total / count, floor), singular


@inlined
def _remove_local_mean(reduced: Array, model: Model) -> None:
    (height, width), columns = reduced.shape, model.weights.shape[1]
    for y in range(len(model.weights) + BLOCK - 1):
        upper, own, lower = reduced[abs(y - 1)], reduced[y], reduced[y + 1 if y + 1 < height else y - 1]
        for x in range(columns):
            left, right = abs(x - 1), x + 1 if x + 1 < width else x - 1
            corners = upper[left] + upper[right] + lower[left] + lower[right]
            sides = upper[x] + lower[x] + own[left] + own[right]
            value = own[x] * (1 - CENTRE_TAP**2) - SIDE_TAP * (CENTRE_TAP * sides + SIDE_TAP * corners)
            model.detail[y * columns + x] = value
            model.blocks[y % BLOCK * BLOCK + x % BLOCK, y // BLOCK * (columns // BLOCK) + x // BLOCK] = value


@inlined
def _covariance(model: Model) -> None:
    (rows, columns), means, weights = model.weights.shape, model.work[0], model.weights.flat
    patches = rows * (columns - BLOCK + 1)
    for i in range(ELEMENTS):
        first, total = model.detail[i // BLOCK * columns + i % BLOCK :], 0.0
        for at in range(rows * columns):
            total += first[at] * weights[at]
        means[i] = total / patches
        for j in range(0, i + 1, BLOCK):  # a row of the patch at once, which saves loads
            second, a, b, c, d, e = model.detail[j // BLOCK * columns :], 0.0, 0.0, 0.0, 0.0, 0.0
            for at in range(rows * columns):
                own = first[at] * weights[at]
                a, b, c = a + own * second[at], b + own * second[at + 1], c + own * second[at + 2]
                d, e = d + own * second[at + 3], e + own * second[at + 4]
            for k, products in enumerate((a, b, c, d, e)):
                model.covariance[i, j + k] = products
        for j in range(i + 1):
            model.covariance[i, j] = model.covariance[j, i] = model.covariance[i, j] / patches - means[i] * means[j]


@inlined
def _tridiagonalise(model: Model) -> None:
    """By Householder's reflections, which the blocks go through too. T's off-diagonal is left below the diagonal."""
    matrix, product = model.covariance, model.work[0]
    for k in range(ELEMENTS - 2):
        vector, squares = matrix[k], 0.0
        for i in range(k + 1, ELEMENTS):
            squares += vector[i] * vector[i]
        if squares == 0:
            continue
        norm = math.copysign(math.sqrt(squares), vector[k + 1])
        vector[k + 1] += norm
        factor, along = 1 / (norm * vector[k + 1]), 0.0
        matrix[k + 1, k] = -norm
        for i in range(k + 1, ELEMENTS):
            total = 0.0
            for j in range(k + 1, ELEMENTS):
                total += matrix[i, j] * vector[j]
            product[i] = total * factor
            along += product[i] * vector[i]
        for i in range(k + 1, ELEMENTS):
            product[i] -= along * factor / 2 * vector[i]
        for i in range(k + 1, ELEMENTS):
            for j in range(k + 1, ELEMENTS):
                matrix[i, j] -= vector[i] * product[j] + product[i] * vector[j]
        _reflect(model.blocks, vector, k + 1, factor, model.work[1])


@inlined
def _reflect(blocks: Array, vector: Array, first: int, factor: float, along: Array) -> None:
    count = blocks.shape[1]
    for block in range(count):
        along[block] = 0
    for i in range(first, ELEMENTS):
        row, weight = blocks[i], vector[i] * factor
        for block in range(count):
            along[block] += weight * row[block]
    for i in range(first, ELEMENTS):
        row, weight = blocks[i], vector[i]
        for block in range(count):
            row[block] -= weight * along[block]


@inlined
def _is_singular(matrix: Array) -> bool:
    pivot = matrix[0, 0] - LEAST_EIGENVALUE
    for k in range(1, ELEMENTS):
        if pivot <= 0:
            break
        pivot = matrix[k, k] - LEAST_EIGENVALUE - matrix[k, k - 1] ** 2 / pivot
    return bool(pivot <= 0)


@inlined
def _scales_and_entropies(model: Model, scales: Array, entropies: Array) -> None:
    matrix, blocks = model.covariance, model.blocks
    for block in range(len(scales)):
        pivot, solved = matrix[0, 0], blocks[0, block]
        total = solved * solved / pivot
        for k in range(1, ELEMENTS):
            ratio = matrix[k, k - 1] / pivot
            pivot, solved = matrix[k, k] - ratio * matrix[k, k - 1], blocks[k, block] - ratio * solved
            total += solved * solved / pivot
        scale = scales[block] = total / ELEMENTS
        before, determinant = 1.0, scale * matrix[0, 0] + NEURAL_NOISE
        for k in range(1, ELEMENTS):
            coupling = (scale * matrix[k, k - 1]) ** 2 * before
            before, determinant = determinant, (scale * matrix[k, k] + NEURAL_NOISE) * determinant - coupling
        entropies[block] = ENTROPY_OFFSET + math.log2(determinant)
