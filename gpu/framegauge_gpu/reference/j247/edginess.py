"""The distortion indicators of J.247 B.1.10, with the corrections of the OPVQ thesis (equations 3.19 to 3.57).

Planes are uint8. Each kernel measures inside a `border` of at least 2 pixels, and gives float64 for each frame.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.pictures.resample import repeat_chroma

CHANGE_LIMIT = 40.0  # J.247 (B-67, B-76)


def luma_edginess_change(src: Array, pvs: Array, border: int) -> Array:
    """J.247 (B-65 to B-68): the weighted L5 norm of the relative change in edginess."""
    xp = array_module(src)
    deviation = xp.maximum(abs(inside(src, border) - 100.0), abs(inside(pvs, border) - 100.0))
    change = _relative_change(edginess(src, border), edginess(pvs, border), 80.0, deviation)
    norm: Array = _centre_weighted_mean(change**5) ** 0.2
    return norm


def chroma_edginess_change(
    src_cb: Array,
    src_cr: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    step_x: int,
    step_y: int,
    extent: tuple[int, int],
    border: int,
) -> Array:
    """J.247 (B-71 to B-81): the weighted mean of the relative change in edginess, over Cb and Cr.

    The planes are measured as if repeated by `step_x` and `step_y` to `extent` (width, height) pixels.
    """
    xp = array_module(src_cb)
    src_cb, src_cr, pvs_cb, pvs_cr = (
        repeat_chroma(planes, step_x, step_y, *extent) for planes in (src_cb, src_cr, pvs_cb, pvs_cr)
    )
    deviation = xp.maximum(_saturation(src_cb, src_cr, border), _saturation(pvs_cb, pvs_cr, border))
    cb = _relative_change(edginess(src_cb, border), edginess(pvs_cb, border), 40.0, 0.8 * deviation)
    cr = _relative_change(edginess(src_cr, border), edginess(pvs_cr, border), 40.0, 0.8 * deviation)
    return _centre_weighted_mean((cb + cr) / 2)


def motion_change(src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int) -> tuple[Array, Array]:
    """J.247 (B-82 to B-87): the mean of the omitted motion, and the L5 norm of the introduced motion.

    `src_before` and `pvs_before` are stacks of one frame: the one before the first of `src` and of `pvs`.
    """
    xp = array_module(src)
    difference = _motion(src, src_before, border) - _motion(pvs, pvs_before, border)
    omitted = xp.maximum(difference, 0.0).mean(axis=(1, 2))
    introduced = (xp.maximum(-difference, 0.0) ** 5).mean(axis=(1, 2)) ** 0.2
    return omitted, introduced


def edginess(planes: Array, border: int) -> Array:
    """J.247 (B-63). The gradients read real pixels beyond the border; the 3×3 maximum stays inside it."""
    xp = array_module(planes)
    samples = planes.astype(xp.int32)
    taps = ((-2, 1), (-1, 1), (1, -1), (2, -1))  # twice the kernel, to stay in whole numbers
    across = sum(sign * inside(samples, border, dx=offset) for offset, sign in taps)
    down = sum(sign * inside(samples, border, dy=offset) for offset, sign in taps)
    squares = xp.pad(across * across + down * down, ((0, 0), (1, 1), (1, 1)))
    squares = xp.maximum(xp.maximum(squares[:, :-2], squares[:, 1:-1]), squares[:, 2:])
    squares = xp.maximum(xp.maximum(squares[:, :, :-2], squares[:, :, 1:-1]), squares[:, :, 2:])
    edges: Array = xp.sqrt(squares / 4.0)
    return edges


def inside(planes: Array, border: int, dx: int = 0, dy: int = 0) -> Array:
    """J.247 (B-1): the planes without their border, or that rectangle moved by (dx, dy)."""
    return planes[:, border + dy : planes.shape[1] - border + dy, border + dx : planes.shape[2] - border + dx]


@functools.cache
def centre_weights(length: int) -> Array:
    """One side's factor of J.247 (B-69), counted from zero and scaled to sum to 1. On the host."""
    weights = np.sin(np.pi * np.arange(length) / length)
    scaled: Array = weights / weights.sum()
    return scaled


def _centre_weighted_mean(images: Array) -> Array:
    xp = array_module(images)
    rows, columns = (xp.sin(xp.arange(length) * (np.pi / length)) for length in images.shape[1:])
    weights = rows[:, None] * columns
    mean: Array = (images * weights).sum(axis=(1, 2)) / weights.sum()
    return mean


def _relative_change(src_edges: Array, pvs_edges: Array, scale: float, masking: Array) -> Array:
    """Thesis (3.26, 3.39), clipped and without its sign."""
    change = scale * abs(pvs_edges - src_edges) / (src_edges + scale + masking)
    clipped: Array = array_module(change).minimum(change, CHANGE_LIMIT)
    return clipped


def _saturation(cb: Array, cr: Array, border: int) -> Array:
    """J.247 (B-71)."""
    saturation: Array = array_module(cb).sqrt((inside(cb, border) - 128.0) ** 2 + (inside(cr, border) - 128.0) ** 2)
    return saturation


def _motion(planes: Array, before: Array, border: int) -> Array:
    xp = array_module(planes)
    frames = inside(xp.concatenate([before, planes]), border).astype(xp.float64)
    motion: Array = abs(frames[1:] - frames[:-1])
    return motion
