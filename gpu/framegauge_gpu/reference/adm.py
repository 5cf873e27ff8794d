"""The detail loss measure of Li, Zhang, Ma and Ngan (2011), which VMAF calls ADM.

The kernel takes uint8 or uint16 stacks of luma whose sides are at least SHORTEST_SIDE.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant
from framegauge_gpu.reference.lowpass import levels, mirrored_indexes, rounded

SCALES = 4
SHORTEST_SIDE = 33
LOW = tuple(tap / 32768 for tap in (15826, 27411, 7345, -4240))
HIGH = tuple(tap / 32768 for tap in (-4240, -7345, 27411, -15826))
"""Daubechies' filters of four taps."""
MID_GREY = 128
DOWN_BITS, ACROSS_BITS = 7, 6
"""The binary places that VMAF keeps after each pass of the first scale."""
SQUARE_BITS = (None, 11, 8, 5)
"""The same for the square inside the cube of a SRC coefficient, which it rounds up."""
SAME_DIRECTION = math.cos(math.radians(1)) ** 2
STRAIGHT_WEIGHTS = (0.017381534, 0.031984814, 0.043372665, 0.045673410)
DIAGONAL_WEIGHTS = (0.005890687, 0.014299067, 0.024396913, 0.031312735)
"""Each scale's contrast sensitivity, for 1080 lines at three heights: Watson, Yang, Solomon and Villasenor (1997)."""
MASK_TAP = 1 / 30
"""Of each of a position's eight neighbours. Its own is twice that."""
NOISE_WEIGHT = 1 / 32
GAIN_LIMITS = (100.0, 1.0)
"""Detail that keeps its direction counts for up to so many times the SRC's: in VMAF's usual form, and in NEG."""

Bands = Sequence[Array]
"""Horizontal, vertical and diagonal detail."""


def detail(src: Array, pvs: Array, depth: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    """The detail that the PVS keeps under these GAIN_LIMITS, and that the SRC has: float64 of (frames, SCALES)."""
    xp = array_module(src)
    x, y = levels(src, depth) - MID_GREY, levels(pvs, depth) - MID_GREY
    cubes = []
    for scale in range(SCALES):
        (x, *original), (y, *processed) = _wavelet(x, scale), _wavelet(y, scale)
        cubes.append(xp.stack(_sums_of_cubes(original, processed, scale, gain_limits), axis=1))
    return pooled(xp.stack(cubes, axis=1), *src.shape[1:])


def pooled(cubes: Array, rows: int, columns: int) -> tuple[Array, ...]:
    """`detail`, from sums of cubes by frame, scale and band, three for each result. The PVS's are weighted already."""
    results = cubes.shape[2] // 3
    weights, floors = constant(cubes, weights_and_floors, rows, columns, results - 1)
    norms = cubes ** (1 / 3) * weights + floors
    return tuple(norms[..., band] + norms[..., band + 1] + norms[..., band + 2] for band in range(0, 3 * results, 3))


def band_length(length: int, scale: int) -> int:
    return -(-length // (2 << scale))


def margin(length: int) -> int:
    """How many positions at each end of a band are left out of the sums."""
    return max(0, (length - 5) // 10)


def band_weights(scale: int) -> tuple[float, float, float]:
    return STRAIGHT_WEIGHTS[scale], STRAIGHT_WEIGHTS[scale], DIAGONAL_WEIGHTS[scale]


@functools.lru_cache
def weights_and_floors(rows: int, columns: int, forms: int) -> tuple[Array, Array]:
    sides = ([band_length(side, scale) for side in (rows, columns)] for scale in range(SCALES))
    positions = np.array([[math.prod(side - 2 * margin(side) for side in band)] for band in sides])
    weights = np.array([(1, 1, 1) * forms + band_weights(scale) for scale in range(SCALES)])
    return weights, np.cbrt(NOISE_WEIGHT * positions)


def _wavelet(planes: Array, scale: int) -> list[Array]:
    """The approximation, then the bands."""
    low, high = (rounded(half, DOWN_BITS) if scale == 0 else half for half in _split_down(planes))
    (approximation, vertical), (horizontal, diagonal) = (_split_down(half.swapaxes(1, 2)) for half in (low, high))
    quarters = (quarter.swapaxes(1, 2) for quarter in (approximation, horizontal, vertical, diagonal))
    return [rounded(quarter, ACROSS_BITS) if scale == 0 else quarter for quarter in quarters]


def _split_down(planes: Array) -> tuple[Array, Array]:
    """HIGH sums to zero, so it is applied to differences, and a flat area gives exactly nothing."""
    rows = planes.shape[1]
    padded = planes[:, constant(planes, mirrored_indexes, rows, 2, True)]
    a, b, c, d = (padded[:, tap + 1 : tap + 1 + rows : 2] for tap in range(4))
    low = LOW[0] * a + LOW[1] * b + LOW[2] * c + LOW[3] * d
    return low, HIGH[0] * (a - b) + HIGH[2] * (c - b) + HIGH[3] * (d - b)


def _sums_of_cubes(original: Bands, processed: Bands, scale: int, gain_limits: tuple[float, ...]) -> list[Array]:
    xp, weights, (_, rows, columns) = array_module(original[0]), band_weights(scale), original[0].shape
    cubes = []
    for gain_limit in gain_limits:
        restored = _restored(original, processed, gain_limit)
        added = [abs(weight * (t - r)) for weight, t, r in zip(weights, processed, restored, strict=True)]
        threshold = _masking(added[0] + added[1] + added[2])
        cubes += [xp.maximum(abs(weight * r) - threshold, 0) ** 3 for weight, r in zip(weights, restored, strict=True)]
    bits = SQUARE_BITS[scale]
    cubes += [abs(o) * (o * o if bits is None else (xp.floor(o * o * 2**bits) + 1) / 2**bits) for o in original]
    top, left = margin(rows), margin(columns)
    return [cube[:, top : rows - top, left : columns - left].sum(axis=(1, 2)) for cube in cubes]


def _restored(original: Bands, processed: Bands, gain_limit: float) -> Bands:
    """The part of each PVS coefficient that is the SRC's detail. The rest was added."""
    xp, (oh, ov, _), (th, tv, _) = array_module(original[0]), original, processed
    product = oh * th + ov * tv
    aligned = (product >= 0) & (product * product >= SAME_DIRECTION * (oh * oh + ov * ov) * (th * th + tv * tv))
    limits = [xp.where(aligned, gain_limit * o, o) for o in original]
    return [
        xp.minimum(xp.maximum(t, xp.minimum(limit, 0)), xp.maximum(limit, 0))
        for t, limit in zip(processed, limits, strict=True)
    ]


def _masking(added: Array) -> Array:
    _, rows, columns = added.shape
    tall = added[:, constant(added, mirrored_indexes, rows, 1, True)]
    down = (tall[:, :-2] + tall[:, 1:-1] + tall[:, 2:])[:, :, constant(added, mirrored_indexes, columns, 1, True)]
    threshold: Array = MASK_TAP * (down[:, :, :-2] + down[:, :, 1:-1] + down[:, :, 2:] + added)
    return threshold
