"""Visual information fidelity, after Sheikh and Bovik (2006), in the pixel domain and at four scales as VMAF has it.

The kernel takes one scale, as `lowpass` makes them: uint8 or uint16 stacks larger than the filter's radius.
"""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.vmaf.lowpass import FRACTION_BITS, levels, rounded, smooth_across, smooth_down

SCALES = 4
EYE_NOISE = 2.0
"""The variance of the visual system's own noise. A source with less counts as flat."""
FLAT_PENALTY = 4 / 255**2


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    """For each frame of one scale, the information that the PVS conveys over the SRC's, as float64.

    There is a result for each of one or two `gain_limits`: the most times the SRC's local contrast that is credited.
    """
    xp = array_module(src)
    src_variance, pvs_variance, covariance = _local_moments(levels(src, depth), levels(pvs, depth), scale)
    flat = src_variance < EYE_NOISE
    gain = xp.maximum(covariance, 0) / xp.maximum(src_variance, EYE_NOISE) * (pvs_variance > 0)
    noise = xp.maximum(pvs_variance - gain * covariance, 0)
    signals = (xp.minimum(gain, limit) ** 2 * xp.maximum(src_variance, EYE_NOISE) for limit in gain_limits)
    conveyed = (xp.where(flat, 1 - FLAT_PENALTY * pvs_variance, xp.log2(1 + s / (noise + EYE_NOISE))) for s in signals)
    present = xp.log2(1 + xp.maximum(src_variance, EYE_NOISE) / EYE_NOISE).sum(axis=(1, 2))
    return tuple(bits.sum(axis=(1, 2)) / present for bits in conveyed)


def _local_moments(x: Array, y: Array, scale: int) -> tuple[Array, Array, Array]:
    """Both variances and the covariance. Rounding the means alone moves a variance by up to 1, as it does in VMAF."""
    mean_x, mean_y = (smooth_across(rounded(smooth_down(z, scale), FRACTION_BITS), scale) for z in (x, y))
    xx, yy, xy = (smooth_across(smooth_down(product, scale), scale) for product in (x * x, y * y, x * y))
    return xx - mean_x * mean_x, array_module(x).maximum(yy - mean_y * mean_y, 0), xy - mean_x * mean_y
