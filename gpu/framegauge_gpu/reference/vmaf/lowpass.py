"""The low-pass filters of VMAF's features, and the rounding by which its integer arithmetic is followed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant

TAP_BITS = 16
_UP_TO_THE_CENTRE = (
    (489, 935, 1640, 2640, 3896, 5274, 6547, 7455, 7784),
    (1244, 3663, 7925, 12590, 14692),
    (3571, 16004, 26386),
    (10904, 43728),
)
TAPS = tuple(half + half[-2::-1] for half in _UP_TO_THE_CENTRE)
"""For each of VIF's scales. Each filter sums to 2 ** TAP_BITS."""
FRACTION_BITS = 8
"""VIF's coarser scales and its local means are kept to this many binary places of an 8-bit level."""
COARSE_DEPTH = 8 + FRACTION_BITS


def coarser_scales(planes: Array, depth: int) -> tuple[Array, ...]:
    """VIF's scales 1 to 3, each the one before it filtered and halved, as uint16 of COARSE_DEPTH bits. Exact."""
    return each_scale(_next_scale, planes, depth)


def each_scale(next_scale: Callable[[Array, int, int], Array], planes: Array, depth: int) -> tuple[Array, ...]:
    scales = [next_scale(planes, depth, 1)]
    for scale in range(2, len(TAPS)):
        scales.append(next_scale(scales[-1], COARSE_DEPTH, scale))
    return tuple(scales)


def _next_scale(planes: Array, depth: int, scale: int) -> Array:
    _, rows, columns = planes.shape
    down = rounded(smooth_down(levels(planes, depth), scale)[:, : rows // 2 * 2 : 2], FRACTION_BITS)
    across = rounded(smooth_across(down, scale)[:, :, : columns // 2 * 2 : 2], FRACTION_BITS)
    coarse: Array = array_module(planes).ascontiguousarray((across * (1 << FRACTION_BITS)).astype(np.uint16))
    return coarse


def weights(scale: int, dtype: Any = np.float64) -> Array:
    """A scale's taps, summing to 1. float32 holds them exactly."""
    return np.array([tap / (1 << TAP_BITS) for tap in TAPS[scale]], dtype)


def levels(planes: Array, depth: int) -> Array:
    """Samples as float64 in 8-bit levels, with no change of range."""
    scaled: Array = planes.astype(np.float64) / (1 << (depth - 8))
    return scaled


def rounded(values: Array, bits: int) -> Array:
    """To so many binary places, with halves going up."""
    result: Array = array_module(values).floor(values * (1 << bits) + 0.5) / (1 << bits)
    return result


def smooth_down(planes: Array, scale: int) -> Array:
    """Each column through a scale's filter. Past an edge the picture is mirrored about its last row."""
    taps, rows = weights(scale).tolist(), planes.shape[1]
    padded = planes[:, constant(planes, mirrored_indexes, rows, len(taps) // 2, False)]
    smooth: Array = taps[0] * padded[:, :rows]
    for index in range(1, len(taps)):
        smooth += taps[index] * padded[:, index : index + rows]
    return smooth


def smooth_across(planes: Array, scale: int) -> Array:
    return smooth_down(planes.swapaxes(1, 2), scale).swapaxes(1, 2)


def mirrored_indexes(length: int, margin: int, repeat_last: bool) -> Array:
    """−margin to length + margin − 1, folded back at both ends. At the far end, the last may come twice."""
    indexes = np.abs(np.arange(-margin, length + margin))
    return np.where(indexes < length, indexes, 2 * length - 2 + repeat_last - indexes)
