"""Block distortion, blur and spatial complexity (J.247 C.5.3 to C.5.5), on QCIF frames."""

from typing import Any

from framegauge_gpu.arrays import Array, array_module

BLOCK = 8
DCT_MIN_VALUE = 8 + 1e-9
"""Four of the coefficients are multiples of 1/8, and often exactly 8. Rounding must not lift those over."""


def block_error_deviation(src: Array, pvs: Array) -> Array:
    """C.5.3: the standard deviation of the blocks' mean squared errors, for each frame."""
    difference = _blocks(src.astype(array_module(src).int64) - pvs)
    deviation: Array = (difference * difference).mean(axis=(2, 3)).std(axis=1)
    return deviation


def dct_histogram(planes: Array) -> Array:
    """C.5.4: in how many blocks each coefficient is not null, as int32 shaped (frames, 8, 8)."""
    xp = array_module(planes)
    basis = dct_basis(xp)
    coefficients = basis @ _blocks(planes).astype(xp.float64) @ basis.T
    counts: Array = (xp.abs(coefficients) > DCT_MIN_VALUE).sum(axis=1, dtype=xp.int32)
    return counts


def dct_basis(xp: Any) -> Array:
    """The orthonormal DCT-II, one frequency a row."""
    n = xp.arange(BLOCK)
    scale = xp.sqrt((1 + xp.minimum(n, 1)) / BLOCK)
    basis: Array = scale[:, None] * xp.cos(xp.pi / BLOCK * n[:, None] * (n + 0.5))
    return basis


def sign_changes(planes: Array) -> Array:
    """C.5.5: SumX + SumY for each frame, as int64. The first row and column serve only as neighbours."""
    wide = planes.astype(array_module(planes).int32)
    across, down = wide[:, 1:, 1:] - wide[:, 1:, :-1], wide[:, 1:, 1:] - wide[:, :-1, 1:]
    sum_x = (across[:, :, 1:] * across[:, :, :-1] < 0).sum(axis=(1, 2))
    changes: Array = sum_x + (down[:, 1:] * down[:, :-1] < 0).sum(axis=(1, 2))
    return changes


def _blocks(planes: Array) -> Array:
    """As (frames, blocks, 8, 8)."""
    frames, rows, columns = planes.shape
    grid = planes.reshape(frames, rows // BLOCK, BLOCK, columns // BLOCK, BLOCK)
    return grid.transpose(0, 1, 3, 2, 4).reshape(frames, -1, BLOCK, BLOCK)
