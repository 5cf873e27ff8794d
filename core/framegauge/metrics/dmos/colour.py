"""Notices damage to the colour, which the features of the luma cannot see."""

from collections.abc import Mapping

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference.thumbnails import STEPS_PER_LEVEL, box_means

PLANES = ("src cb", "src cr", "pvs cb", "pvs cr")
BOXES = 32
"""Along each side of a chroma plane, roughly."""
VISIBLE_ERROR = 2.0**2
"""A mean squared error of Cb and Cr together, in 8-bit levels."""
SHARE_OF_LUMA_ERROR = 0.05
"""Coarse coding tints the picture, too, by less than this."""
TIMES_LUMA_ERROR = 4.0
"""Coding leaves Cb and Cr with less error each than the luma has, and together seldom with more than this."""
SHORTEST_SECONDS = 0.25
SMALLEST_SHARE = 0.25
"""The damage must last that long or, in a short video, for this share of its frames."""


def colour_boxes(batch: Batch) -> dict[str, Array]:
    """Coarse means of the four chroma planes."""
    layout, run = batch.src.layout, batch.src.backend.run
    box_y, box_x = (max(1, side // BOXES) for side in layout.plane_shape(1))
    planes = (batch.src.cb, batch.src.cr, batch.pvs.cb, batch.pvs.cr)
    return {name: run(box_means, plane, layout.depth, box_x, box_y) for name, plane in zip(PLANES, planes, strict=True)}


def colour_moments(boxes: Mapping[str, Array]) -> Array:
    """For each frame, the mean products of 1, the SRC's Cb and Cr, and the errors in them."""
    means = [boxes[name].reshape(len(boxes[name]), -1) for name in PLANES]
    terms = np.stack([np.ones_like(means[0]), *means], axis=1, dtype=np.float64)
    terms[:, 3:] -= terms[:, 1:3]
    moments: Array = np.vecdot(terms[:, :3, None], terms[:, None]) / terms.shape[2]  # whole, so alike everywhere
    return moments


def colour_warnings(moments: Array, chroma_mse: Array, luma_mse: Array, frames: Array, fps: float) -> list[Notice]:
    """Each array has an entry for each of the PVS's `frames`."""
    tinted = _systematic_error(moments) > VISIBLE_ERROR + SHARE_OF_LUMA_ERROR * luma_mse
    damaged = frames[tinted | (chroma_mse > VISIBLE_ERROR + TIMES_LUMA_ERROR * luma_mse)]
    if len(damaged) == 0 or len(damaged) < min(SHORTEST_SECONDS * fps, SMALLEST_SHARE * len(frames)):
        return []
    message = (
        f"The colour is lost, shifted or changed in {len(damaged)} of {len(frames)} frames, from PVS frame "
        f"{damaged[0]}. dmos measures only the luma, so it is too high there; see psnr's cb and cr."
    )
    return [Notice("colour_damage", message)]


def _systematic_error(moments: Array) -> Array:
    """The part of the mean squared error that a cast, a change of saturation and a turn of hue explain."""
    mean_colour, mean_error = moments[:, 0, 1:3], moments[:, 0, 3:]
    spread = moments[:, 1:, 1:3] - mean_colour[:, :, None] * mean_colour[:, None, :]
    together = moments[:, 1:, 3:] - mean_colour[:, :, None] * mean_error[:, None, :]
    slopes = np.linalg.solve(spread + np.eye(2), together)  # with a little added, since a grey SRC has no spread
    error: Array = ((mean_error**2).sum(axis=1) + (slopes * together).sum(axis=(1, 2))) / STEPS_PER_LEVEL**2
    return error
