"""Changes of depth and size that the J.247 models and the aligner share."""

import functools

import numpy as np

from framegauge_gpu.arrays import Array, array_module

WEIGHT_BITS = 8


def to_8_bit(planes: Array, depth: int) -> Array:
    """Round samples of `depth` bits to 8."""
    if depth == 8:
        return planes
    xp = array_module(planes)
    rounded = (planes.astype(xp.uint32) + (1 << (depth - 9))) >> (depth - 8)
    narrow: Array = xp.minimum(rounded, 255).astype(xp.uint8)
    return narrow


def repeat_chroma(planes: Array, step_x: int, step_y: int, width: int, height: int) -> Array:
    """Repeat subsampled planes to the luma's `width` and `height`."""
    xp = array_module(planes)
    full = planes.repeat(step_y, axis=1).repeat(step_x, axis=2)
    repeated: Array = xp.ascontiguousarray(full[:, :height, :width])
    return repeated


@functools.cache
def area_taps(extent: int, reduced: int, step: int) -> tuple[Array, Array]:
    """Which samples each of `reduced` cells covers, and by how much, along a side of `extent` pixels.

    A sample spans `step` pixels. Returns the samples' indexes and weights, both (reduced, taps). A cell's
    weights are whole numbers that sum to 2**WEIGHT_BITS, so that every backend rounds alike.
    """
    starts = np.arange(reduced, dtype=np.int64)[:, np.newaxis] * extent  # in 1/reduced of a pixel
    span = step * reduced
    first = starts // span
    taps = int(((starts + extent - 1) // span - first).max()) + 1
    covered = np.clip((first + np.arange(taps + 1)) * span - starts, 0, extent)
    weights = np.diff(((covered << WEIGHT_BITS) + extent // 2) // extent, axis=1)
    indexes = np.minimum(first + np.arange(taps), (extent - 1) // step)
    return indexes.astype(np.int32), weights.astype(np.int32)


def area_reduce(
    planes: Array, depth: int, step_x: int, step_y: int, extent: tuple[int, int], size: tuple[int, int]
) -> Array:
    """Area-average a picture of `extent` (width, height) pixels down to `size`, rounded to 8 bits.

    Chroma planes give their subsampling as `step_x` and `step_y`, and come out as if repeated to 4:4:4 first.
    """
    xp = array_module(planes)
    rows, row_weights = map(xp.asarray, area_taps(extent[1], size[1], step_y))
    columns, column_weights = map(xp.asarray, area_taps(extent[0], size[0], step_x))
    strips = (planes[:, rows, :].astype(xp.int64) * row_weights[:, :, None]).sum(axis=2)
    cells = (strips[:, :, columns] * column_weights).sum(axis=3)
    shift = 2 * WEIGHT_BITS + depth - 8
    rounded = xp.minimum((cells + (1 << (shift - 1))) >> shift, 255)
    reduced: Array = xp.ascontiguousarray(rounded.astype(xp.uint8))
    return reduced
