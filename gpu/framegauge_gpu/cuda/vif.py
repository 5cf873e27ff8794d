"""Visual information fidelity."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.cuda.lowpass import filter_of
from framegauge_gpu.reference.vif import EYE_NOISE, FLAT_PENALTY

_KERNELS = Kernels("vif.cu")


def fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limits: tuple[float, ...]) -> tuple[Array, ...]:
    return tuple(_fidelity(src, pvs, depth, scale, limit) for limit in gain_limits)


def _fidelity(src: Array, pvs: Array, depth: int, scale: int, gain_limit: float) -> Array:
    _, height, width = src.shape
    terms = (*filter_of(src, scale), EYE_NOISE, FLAT_PENALTY, float(gain_limit))
    sums = _KERNELS.float_sums("information", tiles(*src.shape), 2, src, pvs, width, height, depth, *terms)
    ratios: Array = sums[:, 0] / sums[:, 1]
    return ratios
