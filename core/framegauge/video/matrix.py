"""Converts YCbCr from one matrix to another, without a trip through RGB, which would clip and round."""

import functools

import numpy as np

from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array

LUMA_WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
"""Of red and of blue (ITU-T H.273, Table 4)."""


def _from_rgb(matrix: str) -> Array:
    red, blue = LUMA_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)])


@functools.cache
def changes(before: str, after: str, full_range: bool) -> Array:
    """What the conversion adds to Y, Cb and Cr (rows) for each level of Cb and of Cr (columns). Grey stays grey."""
    table: Array = (_from_rgb(after) @ np.linalg.inv(_from_rgb(before)) - np.eye(3))[:, 1:]
    table[0] *= 1 if full_range else 219 / 224
    return table.astype(np.float32)


def in_matrix(frame: Frame, before: str, layout: Layout) -> Frame:
    """`frame`, which has `layout` but for its matrix, in the matrix of `layout`."""
    cb, cr = (plane - np.float32(1 << (layout.depth - 1)) for plane in frame[1:])
    planes = []
    for index, (from_cb, from_cr) in enumerate(changes(before, layout.matrix, layout.full_range)):
        plane, change = frame[index], np.rint(from_cb * cb + from_cr * cr).astype(np.int32)
        if index == 0:
            step_x, step_y = layout.chroma_step
            change = change.repeat(step_x, axis=1).repeat(step_y, axis=0)[: layout.height, : layout.width]
        change += plane
        planes.append(change.clip(0, layout.peak, out=change).astype(plane.dtype))
    return Frame(*planes)
