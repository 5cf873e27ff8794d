"""The error of PSNR-HVS-M, after Ponomarenko and others (2007), in the form that Xiph gave it and libvmaf has.

Blocks of 8 × 8 overlap by a pixel. Their DCT is the Daala codec's, in whole numbers, and its rounding counts.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant

BLOCK, STEP = 8, 7
DEEPEST = 12
"""Deeper samples would overflow the transform's 32 bits."""
MASK_SHARE = 0.3885746
"""A coefficient masks by the square of this much of its contrast sensitivity."""


def weighted_error(src: Array, pvs: Array, shape: tuple[int, int], plane: int) -> Array:
    """For each frame's top left `shape`, the mean squared error that can be seen, as float64. `plane` is 0 for luma."""
    xp, sensitivity = array_module(src), constant(src, sensitivities, plane)[:, :, None, None, None]
    masking = (MASK_SHARE * sensitivity) ** 2
    src_blocks, pvs_blocks = _blocks(src, shape), _blocks(pvs, shape)
    src_dct, pvs_dct = _dct(src_blocks), _dct(pvs_blocks)
    mask = xp.maximum(_mask(src_blocks, src_dct, masking), _mask(pvs_blocks, pvs_dct, masking))
    errors = abs(src_dct - pvs_dct).astype(np.float64)
    seen = xp.maximum(errors - mask / masking, 0)
    seen[0, 0] = errors[0, 0]
    return _mean_as_in_libvmaf((seen * sensitivity) ** 2)


def _mean_as_in_libvmaf(terms: Array) -> Array:
    """It adds the terms one by one in float32, so each is rounded to the last place of the sum so far.

    The small ones that this loses are worth about 0.002 dB at 1080p. Here the sum so far is that of the rows above.
    """
    rows = terms.sum(axis=(0, 1, 4))
    above = (rows.cumsum(axis=1) - rows).astype(np.float32)[:, :, None]
    means: Array = ((terms.astype(np.float32) + above) - above).mean(axis=(0, 1, 3, 4), dtype=np.float64)
    return means


@functools.cache
def sensitivities(plane: int) -> Array:
    """The eye's, by vertical and horizontal frequency, for Y, Cb or Cr."""
    table: Array = np.loadtxt(Path(__file__).with_name("hvs_sensitivities.csv"), delimiter=",")
    return table[plane * BLOCK : (plane + 1) * BLOCK]


def weight_table(plane: int) -> Array:
    """For tuned versions, in float32: the sensitivities, the masking, and its inverse. The DC is never masked."""
    sensitivity = sensitivities(plane).ravel()
    masking = (MASK_SHARE * sensitivity) ** 2
    table = np.array([sensitivity, masking, 1 / masking], np.float32)
    table[1:, 0] = 0
    return table


def block_count(length: int) -> int:
    return (length - 1) // STEP


def _blocks(planes: Array, shape: tuple[int, int]) -> Array:
    """[row][column][frame][row of blocks][block]"""
    xp, (rows, columns) = array_module(planes), (block_count(length) * STEP for length in shape)
    pixels = [planes[:, y : y + rows : STEP, x : x + columns : STEP] for y in range(BLOCK) for x in range(BLOCK)]
    blocks: Array = xp.stack(pixels).astype(np.int32).reshape(BLOCK, BLOCK, *pixels[0].shape)
    return blocks


def _mask(blocks: Array, dct: Array, masking: Array) -> Array:
    """The block's energy, less so where its quarters are smoother than the whole, as at an edge."""
    xp, half = array_module(blocks), BLOCK // 2
    whole = blocks.var(axis=(0, 1)) * BLOCK**4 / (BLOCK**2 - 1)
    quarters = blocks.reshape(2, half, 2, half, *blocks.shape[2:]).var(axis=(1, 3)) * half**4 / (half**2 - 1)
    energies = dct.astype(np.float64) ** 2 * masking
    energies[0, 0] = 0
    mask: Array = xp.sqrt(energies.sum(axis=(0, 1)) * quarters.sum(axis=(0, 1)) / xp.maximum(whole, 1e-9)) / 32
    return mask


def _dct(blocks: Array) -> Array:
    xp = array_module(blocks)
    down = xp.stack(transform(*blocks))
    coefficients: Array = xp.stack(transform(*down.swapaxes(0, 1)), axis=1)
    return coefficients


def transform(x0: Any, x1: Any, x2: Any, x3: Any, x4: Any, x5: Any, x6: Any, x7: Any) -> tuple[Any, ...]:
    """An orthonormal DCT-II by lifting. Of two numbers that a butterfly gives, one is kept at half its scale."""
    odd0, sum1, odd2, sum3 = x0 - x7, x1 + x6, x2 - x5, x3 + x4
    half0, half1, half3 = halved(odd0), halved(sum1), halved(sum3)
    outer, inner = x0 - half0 + half3, half1 - (x2 - halved(odd2))
    y0, y4 = rotated(outer, inner - sum1, 13573, 23170)
    y6, y2 = rotated(outer - sum3, inner, 21895, 30274)
    odd1 = x6 - half1
    odd2 = odd2 + share(odd1, 19195)
    odd1 = odd1 + share(odd2, 23170)
    odd2 = half0 - (odd2 - share(odd1, 29956))
    odd3 = halved(odd1) - (half3 - x4)
    y7 = odd3 + share(odd0 - odd2, 3227)
    y1 = odd0 - odd2 - share(y7, 6393)
    y5 = odd1 - odd3 + share(odd2, 9940)
    y3 = odd2 - share(y5, 18205)
    return y0, y1, y2, y3, y4, y5 + share(y3, 9940), y6, y7 + share(y1, 3227)


def halved(value: Any) -> Any:
    """Towards zero."""
    return (value - (value >> 31)) >> 1


def share(value: Any, factor: int) -> Any:
    """`factor` is in units of 2⁻¹⁵."""
    return (value * factor + 16384) >> 15


def rotated(a: Any, b: Any, tangent: int, sine: int) -> tuple[Any, Any]:
    """By three shears, with the tangent of half the angle."""
    a = a - share(b, tangent)
    b = b + share(a, sine)
    return a - share(b, tangent), b
