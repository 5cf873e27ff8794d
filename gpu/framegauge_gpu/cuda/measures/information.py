"""Spatial and temporal information, as ITU-T P.910 defines them."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums

_KERNELS = Kernels("measures/information.cu")


def spatial_information(planes: Array, levels: Array) -> Array:
    return _deviation("edge_moments", (planes,), levels, margin=2)


def temporal_information(now: Array, before: Array, levels: Array) -> Array:
    return _deviation("change_moments", (now, before), levels, margin=0)


def _deviation(kernel: str, planes: tuple[Array, ...], levels: Array, margin: int) -> Array:
    frames, height, width = planes[0].shape
    rows, columns = height - margin, width - margin
    sums = _KERNELS.float_sums(kernel, tiles(frames, rows, columns), 2, *planes, width, height, levels, len(levels))
    return deviation_from_sums(sums[:, 0], sums[:, 1], rows * columns)
