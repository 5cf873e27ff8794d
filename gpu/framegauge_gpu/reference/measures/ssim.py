"""Structural similarity: Wang, Bovik, Sheikh and Simoncelli (2004), and Wang, Simoncelli and Bovik (2003).

The kernels take uint8, uint16 or float32 stacks whose sides are at least WINDOW.
"""

import math

from framegauge_gpu.arrays import Array, array_module

WINDOW = 11
SIGMA = 1.5
K1, K2 = 0.01, 0.03

_BELL = [math.exp(-((tap - WINDOW // 2) ** 2) / (2 * SIGMA**2)) for tap in range(WINDOW)]
GAUSSIAN = tuple(height / math.fsum(_BELL) for height in _BELL)


def mean_ssim(src: Array, pvs: Array, peak: int) -> Array:
    """Each frame's mean SSIM over all the windows that lie wholly inside it, as float64."""
    luminance, contrast_structure = _comparisons(src, pvs, peak)
    means: Array = (luminance * contrast_structure).mean(axis=(1, 2))
    return means


def mean_contrast_structure(src: Array, pvs: Array, peak: int) -> Array:
    """As `mean_ssim` without the luminance term, which MS-SSIM takes only at its coarsest scale."""
    means: Array = _comparisons(src, pvs, peak)[1].mean(axis=(1, 2))
    return means


def halve(planes: Array) -> Array:
    """The mean of each 2×2 block; an odd side repeats its last line. float32 holds four halvings of 16 bits exactly."""
    xp = array_module(planes)
    _, rows, columns = planes.shape
    even = xp.pad(planes, ((0, 0), (0, rows % 2), (0, columns % 2)), mode="edge").astype(xp.float32)
    means: Array = (even[:, ::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, ::2] + even[:, 1::2, 1::2]) / 4
    return means


def _comparisons(src: Array, pvs: Array, peak: int) -> tuple[Array, Array]:
    """The two factors of SSIM, for each window."""
    xp = array_module(src)
    x, y = src.astype(xp.float64), pvs.astype(xp.float64)
    mean_x, mean_y = _window_means(x), _window_means(y)
    variances = _window_means(x * x + y * y) - (mean_x * mean_x + mean_y * mean_y)
    covariance = _window_means(x * y) - mean_x * mean_y
    c1, c2 = (K1 * peak) ** 2, (K2 * peak) ** 2
    luminance = (2 * mean_x * mean_y + c1) / (mean_x * mean_x + mean_y * mean_y + c1)
    return luminance, (2 * covariance + c2) / (variances + c2)


def _window_means(planes: Array) -> Array:
    return _smooth_down(_smooth_down(planes).swapaxes(1, 2)).swapaxes(1, 2)


def _smooth_down(planes: Array) -> Array:
    rows = planes.shape[1] - WINDOW + 1
    smooth = GAUSSIAN[0] * planes[:, :rows]
    for tap in range(1, WINDOW):
        smooth += GAUSSIAN[tap] * planes[:, tap : tap + rows]
    return smooth
