"""Counts and corrects the levels of uint8 planes, for the colour correction of J.247 B.1.9."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.j247.edginess import inside
from framegauge_gpu.reference.pictures.resample import repeat_chroma

LEVELS = 256


def level_counts(planes: Array, step_x: int, step_y: int, extent: tuple[int, int], border: int) -> Array:
    """J.247 (B-55): each frame's histogram inside a border, as int64 shaped (frames, 256).

    The planes are counted as if repeated by `step_x` and `step_y` to `extent` (width, height) pixels.
    """
    xp = array_module(planes)
    frames = len(planes)
    bins = inside(repeat_chroma(planes, step_x, step_y, *extent), border) + LEVELS * xp.arange(frames)[:, None, None]
    counts: Array = xp.bincount(bins.ravel(), minlength=LEVELS * frames).astype(xp.int64).reshape(frames, LEVELS)
    return counts


def apply_curve(planes: Array, curve: Array) -> Array:
    """J.247 (B-62): each sample looked up in `curve`, which is 256 uint8."""
    corrected: Array = curve[planes]
    return corrected
