"""SpEED-QA, the entropic differencing of Bampis, Gupta, Soundararajan and Bovik (2017), as VMAF v1 has it for chroma.

A plane is reduced sixteenfold, and its 5 × 5 blocks are modelled as a Gaussian scale mixture.
"""

import math

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant
from framegauge_gpu.reference.vmaf.lowpass import levels, mirrored_indexes

REDUCTION = 16
BLOCK = 5
ELEMENTS = BLOCK * BLOCK
REDUCING_TAPS, REDUCING_SIGMA = 9, 3.6
LOCAL_TAPS, LOCAL_SIGMA = 3, 0.6
NEUTRAL = 128
LEAST_EIGENVALUE = 1e-6
"""A plane whose covariance has a smaller one is singular."""
NEURAL_NOISE = 0.19
ENTROPY_OFFSET = ELEMENTS * math.log2(2 * math.pi * math.e)
LEAST_ENTROPY = ENTROPY_OFFSET + ELEMENTS * math.log2(1.1 * NEURAL_NOISE)
"""A block counts if it has this much in either picture."""
SRC_SHARE = 0.75
"""Of the scale that weights the PVS's entropy."""
LEAST_DIFFERENCE = 1e-6
"""Where any block counts. libvmaf's rounding leaves about this for equal planes, and its models take 0 for no value."""


def entropic_difference(
    src: Array, pvs: Array, depth: int, shape: tuple[int, int], prescale: float
) -> tuple[Array, Array]:
    """For each frame's top left `shape`: the blocks' mean difference, and how many of the two planes are singular.

    They are float64 and int32. The difference is 0 where either is singular.
    """
    xp = array_module(src)
    (src_scale, src_entropy, src_singular), (pvs_scale, pvs_entropy, pvs_singular) = (
        _block_model(_detail(planes, depth, shape, prescale)) for planes in (src, pvs)
    )
    mixed_scale = SRC_SHARE * src_scale + (1 - SRC_SHARE) * pvs_scale
    terms = abs(src_entropy * xp.log2(1 + src_scale) - pvs_entropy * xp.log2(1 + mixed_scale))
    singular = src_singular.astype(np.int32) + pvs_singular
    counted = (xp.maximum(src_entropy, pvs_entropy) >= LEAST_ENTROPY) & (singular == 0)[:, None]
    return xp.maximum((terms * counted).mean(axis=1), LEAST_DIFFERENCE * counted.any(axis=1)), singular


def prescaled_length(length: int, prescale: float) -> int:
    return math.floor(prescale * length + 0.5)


def reduced_length(length: int, prescale: float) -> int:
    return prescaled_length(length, prescale) // REDUCTION


def patch_count(shape: tuple[int, int], prescale: float) -> int:
    """How many patches the covariance is taken from. With ELEMENTS or fewer it is always singular."""
    return math.prod(max(reduced_length(length, prescale) // BLOCK * BLOCK - BLOCK + 1, 0) for length in shape)


def gaussian(taps: int, sigma: float) -> Array:
    weights = np.exp(-((np.arange(taps) - taps // 2) ** 2) / (2 * sigma**2))
    normalised: Array = weights / weights.sum()
    return normalised


def reduction(length: int, prescale: float) -> Array:
    """The matrix that takes one axis through the bilinear prescale and the low-pass filter, to every 16th sample."""
    scaled, matrix = prescaled_length(length, prescale), np.zeros((reduced_length(length, prescale), length))
    outputs = np.arange(len(matrix))
    for tap, weight in enumerate(gaussian(REDUCING_TAPS, REDUCING_SIGMA)):
        samples = abs(REDUCTION * outputs + tap - REDUCING_TAPS // 2)
        positions = (samples + 0.5) * length / scaled - 0.5
        before = np.floor(positions).astype(int)
        matrix[outputs, before] += weight * (before + 1 - positions)
        matrix[outputs, before + 1] += weight * (positions - before)
    return matrix


def reduction_taps(length: int, prescale: float) -> tuple[Array, Array]:
    """The same matrix for tuned versions: the first sample of each output as int32, and its weights as float32."""
    matrix = reduction(length, prescale)
    firsts, ends = (matrix != 0).argmax(axis=1), length - (matrix != 0)[:, ::-1].argmax(axis=1)
    taps = np.take_along_axis(matrix, firsts[:, None] + np.arange((ends - firsts).max()), axis=1)
    return firsts.astype(np.int32), taps.astype(np.float32)


def _local_mean(length: int) -> Array:
    picks = np.eye(length)[mirrored_indexes(length, LOCAL_TAPS // 2, False)]
    matrix: Array = np.lib.stride_tricks.sliding_window_view(picks, LOCAL_TAPS, 0) @ gaussian(LOCAL_TAPS, LOCAL_SIGMA)
    return matrix


def _detail(planes: Array, depth: int, shape: tuple[int, int], prescale: float) -> Array:
    """The reduced planes less their local mean, cut to whole blocks."""
    down, across = (constant(planes, reduction, length, prescale) for length in shape)
    reduced = down @ (levels(planes[:, : shape[0], : shape[1]], depth) - NEUTRAL) @ across.T
    _, rows, columns = reduced.shape
    detail: Array = reduced - constant(planes, _local_mean, rows) @ reduced @ constant(planes, _local_mean, columns).T
    return detail[:, : rows // BLOCK * BLOCK, : columns // BLOCK * BLOCK]


def _block_model(detail: Array) -> tuple[Array, Array, Array]:
    """Each block's scale s and entropy h, and whether the frame is singular."""
    xp, (frames, rows, columns) = array_module(detail), detail.shape
    places = [(y, x) for y in range(BLOCK) for x in range(BLOCK)]
    patches = xp.stack([detail[:, y : y + rows - BLOCK + 1, x : x + columns - BLOCK + 1] for y, x in places], axis=1)
    blocks = patches[:, :, ::BLOCK, ::BLOCK].reshape(frames, ELEMENTS, -1)
    centred = (patches - patches.mean(axis=(2, 3), keepdims=True)).reshape(frames, ELEMENTS, -1)
    eigenvalues, eigenvectors = xp.linalg.eigh(centred @ centred.swapaxes(1, 2) / centred.shape[2])
    variances = xp.maximum(eigenvalues, LEAST_EIGENVALUE)[:, :, None]
    scales = ((eigenvectors.swapaxes(1, 2) @ blocks) ** 2 / variances).mean(axis=1)  # bᵀK⁻¹b / 25
    entropies = ENTROPY_OFFSET + xp.log2(scales[:, None] * variances + NEURAL_NOISE).sum(axis=1)
    return scales, entropies, eigenvalues[:, 0] < LEAST_EIGENVALUE
