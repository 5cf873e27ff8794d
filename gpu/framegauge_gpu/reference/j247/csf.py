"""The spatial frequency analysis of J.247 C.5.1, on QCIF frames."""

import functools
from importlib import resources

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant

CSF_RADIUS = 20
FIT_STEP = 4
RIDGE = 1e-7
"""Picks the smallest of equally good fits, as an SVD would, where a plane is flat or has few levels."""

Band = tuple[int, int]
"""A stage of the pyramid, from 0 to 2, and its quadrant, from 1 to 3."""


@functools.cache
def csf_kernel() -> Array:
    """The 41×41 kernel of C.6."""
    text = resources.files(__package__).joinpath("csf_quadrant.csv").read_text()
    quadrant = np.array([line.split(",") for line in text.splitlines() if not line.startswith("#")], np.float64)
    return np.pad(quadrant, ((CSF_RADIUS, 0), (CSF_RADIUS, 0)), "reflect")


def adapted_error(src_y: Array, y: Array, u: Array, v: Array) -> Array:
    """C.5.1.1: the SRC's luma less the PVS's, after a cubic fit in its Y, U and V. As float32.

    The fit is for the change to the PVS's luma, so that what the samples leave open stays unchanged.
    """
    xp = array_module(y)
    terms = xp.stack([xp.ones(y.shape), *_powers(y), *_powers(u), *_powers(v)], axis=1)
    design = _sampled(terms).reshape(len(y), terms.shape[1], -1)
    change = _sampled(src_y.astype(xp.float64) - y).reshape(len(y), 1, -1)
    normal = (design[:, :, None] * design[:, None]).sum(axis=3) + RIDGE * xp.eye(terms.shape[1])
    fit = xp.linalg.solve(normal, (design * change).sum(axis=2)[:, :, None])
    adapted = xp.clip(y + (fit[:, :, :, None] * terms).sum(axis=1), 0, 255)
    error: Array = (src_y - adapted).astype(xp.float32)
    return error


def _sampled(planes: Array) -> Array:
    return planes[..., ::FIT_STEP, ::FIT_STEP]


def _powers(planes: Array) -> tuple[Array, Array, Array]:
    """x, x² and x³, with x centred on the samples' mean and scaled to keep them within ±1."""
    xp = array_module(planes)
    centred = planes - _sampled(planes).astype(xp.float64).mean(axis=(1, 2), keepdims=True)
    x = centred / xp.maximum(xp.abs(_sampled(centred)).max(axis=(1, 2), keepdims=True), 1.0)
    return x, x * x, x * x * x


def band_errors(error: Array, bands: tuple[Band, ...]) -> Array:
    """C.5.1.2 and C.5.1.3: dMSE of each band, as float64 shaped (frames, bands).

    The filter and the pyramid are linear, so they run once, on the difference between the two pictures.
    """
    filtered = csf_filter(error)
    errors = [(pyramid_band(filtered, band) ** 2).mean(axis=(1, 2)) for band in bands]
    stacked: Array = array_module(error).stack(errors, axis=1)
    return stacked


def csf_filter(planes: Array) -> Array:
    """C.5.1.2: convolve with the kernel, taking the nearest pixel for those outside the picture."""
    xp = array_module(planes)
    rows, columns = (xp.clip(xp.arange(-CSF_RADIUS, side + CSF_RADIUS), 0, side - 1) for side in planes.shape[1:])
    padded = planes[:, rows][:, :, columns].astype(xp.float64)
    shape = padded.shape[1:]
    wrapped: Array = xp.fft.irfft2(xp.fft.rfft2(padded) * constant(planes, _csf_response, shape), s=shape)
    return wrapped[:, 2 * CSF_RADIUS :, 2 * CSF_RADIUS :]


@functools.cache
def _csf_response(shape: tuple[int, ...]) -> Array:
    return np.fft.rfft2(csf_kernel(), shape)


def pyramid_band(planes: Array, band: Band) -> Array:
    """C.5.1.3: Q(stage, quadrant). Quadrant 1 is a difference across, 2 is one down, and 3 is both."""
    stage, quadrant = band
    for _ in range(stage):
        planes = _quadrant(planes, 4)
    return _quadrant(planes, quadrant)


def _quadrant(planes: Array, quadrant: int) -> Array:
    left, right = planes[:, :, 0::2], planes[:, :, 1::2]
    half = left - right if quadrant in (1, 3) else 0.5 * (left + right)
    upper, lower = half[:, 0::2], half[:, 1::2]
    quarter: Array = upper - lower if quadrant in (2, 3) else 0.5 * (upper + lower)
    return quarter


@functools.cache
def band_kernel(band: Band) -> Array:
    """The filter and one band as a single kernel, for tuned versions.

    With n = 2 ** (stage + 1), the band's sample (i, j) is the sum of this kernel, 40 + n on a side, times the
    padded picture from row n × i and column n × j on.
    """
    side = 2 << band[0]
    taps = pyramid_band(np.eye(side * side).reshape(-1, side, side), band).reshape(side, side)
    kernel = np.zeros((2 * CSF_RADIUS + side,) * 2)
    for (y, x), tap in np.ndenumerate(taps):
        kernel[y : y + 2 * CSF_RADIUS + 1, x : x + 2 * CSF_RADIUS + 1] += tap * csf_kernel()
    return kernel
