"""Structure that the PVS has and the SRC lacks: steps between neighbouring samples that have grown."""

import numpy as np

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.vmaf.lowpass import levels

BLOCK = 8
"""The side of the square, in steps, whose texture masks what is added to it."""
GAIN_ALLOWED = 1.25
"""A step that has grown by less is the SRC's own, with more contrast or sharpened."""


def added_steps(src: Array, pvs: Array, depth: int, masking: float, most: float, every: int) -> Array:
    """Each frame's mean square of what the PVS's steps, across and down, have beyond the SRC's, in 8-bit levels.

    A block's share is divided by 1 + texture / `masking`. Its texture is the variance of the SRC's steps, so an even
    slope masks nothing. Its RMS then counts up to `most`. One row of blocks in `every` is measured. The planes have at
    least 2 samples a side.
    """
    xp = array_module(src)
    counts = _block_sums(xp.ones((1, src.shape[1] - 1, src.shape[2] - 1)), every)
    added = texture = xp.zeros(())
    for own, other in zip(_steps(levels(src, depth)), _steps(levels(pvs, depth)), strict=True):
        added = added + _block_sums(xp.maximum(abs(other) - GAIN_ALLOWED * abs(own), 0) ** 2, every) / 2
        texture = texture + (_block_sums(own**2, every) / counts - (_block_sums(own, every) / counts) ** 2) / 2
    means: Array = xp.minimum(added / (1 + texture / masking), counts * most**2).sum(axis=(1, 2)) / counts.sum()
    return means


def steps_measured(height: int, width: int, every: int) -> int:
    """At how many samples."""
    rounds, rest = divmod(height - 1, BLOCK * every)
    return (rounds * BLOCK + min(rest, BLOCK)) * (width - 1)


def _steps(planes: Array) -> tuple[Array, Array]:
    return planes[:, :-1, 1:] - planes[:, :-1, :-1], planes[:, 1:, :-1] - planes[:, :-1, :-1]


def _block_sums(values: Array, every: int) -> Array:
    """Those at the right and the bottom may be smaller."""
    frames, rows, columns = values.shape
    padded = array_module(values).zeros((frames, rows + -rows % BLOCK, columns + -columns % BLOCK), np.float64)
    padded[:, :rows, :columns] = values
    sums: Array = padded.reshape(frames, -1, BLOCK, padded.shape[2] // BLOCK, BLOCK)[:, ::every].sum(axis=(2, 4))
    return sums
