"""SpEED-QA's entropic difference."""

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import BLOCK, Kernels, warp_blocks
from framegauge_gpu.reference.vmaf import speed

MOMENTS = speed.ELEMENTS * (speed.ELEMENTS + 3) // 2
WARP, WARPS, _ = BLOCK
SIDE_TAP = float(speed.gaussian(speed.LOCAL_TAPS, speed.LOCAL_SIGMA)[0])

_KERNELS = Kernels("vmaf/speed.cu")


def entropic_difference(
    src: Array, pvs: Array, depth: int, shape: tuple[int, int], prescale: float
) -> tuple[Array, Array]:
    frames, height, width = src.shape
    (tops, down), (lefts, across) = (constant(src, speed.reduction_taps, length, prescale) for length in shape)
    rows, columns = (len(firsts) // speed.BLOCK * speed.BLOCK for firsts in (tops, lefts))
    count = rows * columns // speed.ELEMENTS
    details, moments, models = (cupy.empty((frames, 2, size)) for size in (rows * columns, MOMENTS, 2 * count))
    differences, singular = cupy.empty(frames), cupy.empty(frames, np.int32)

    taps = lefts, across, across.shape[1], len(lefts), tops, down, down.shape[1], len(tops), SIDE_TAP
    blocks = -(-columns // (WARP - 2)) * -(-rows // (WARPS - 2))
    _KERNELS.launch("find_detail", (blocks, 2, frames), src, pvs, width, height, depth, *taps, details)
    _KERNELS.launch("find_moments", (warp_blocks(MOMENTS), 2, frames), details, columns, rows, moments)
    model = moments, speed.LEAST_EIGENVALUE, speed.NEURAL_NOISE, models
    _KERNELS.launch("model_blocks", (-(-count // WARP), 2, frames), details, columns, rows, *model)
    terms = speed.ENTROPY_OFFSET, speed.LEAST_ENTROPY, speed.SRC_SHARE, speed.LEAST_DIFFERENCE
    _KERNELS.launch("mean_difference", (1, 1, frames), models, count, *terms, differences, singular)
    return differences, singular
