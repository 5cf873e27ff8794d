"""Mean squared error as decibels."""

import numpy as np

from framegauge_gpu import Array

PSNR_CAP = 100.0


def psnr_of(mse: Array | float, peak: float, cap: float = PSNR_CAP) -> Array:
    """10·log10(peak² / mse), at most `cap`."""
    with np.errstate(divide="ignore"):
        decibels: Array = np.minimum(10 * np.log10(peak * peak / np.asarray(mse, np.float64)), cap)
    return decibels


def pooled_psnr(decibels: Array) -> Array:
    """That of the mean of the frames' squared errors."""
    return psnr_of(float(np.mean(10 ** (-decibels / 10))), 1)
