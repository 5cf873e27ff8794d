"""Converts YCbCr from one matrix to another, without a trip through RGB, which would clip and round."""

import functools

import numpy as np

from framegauge.video.conversion.siting import SITES
from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array

LUMA_WEIGHTS = {"bt601": (0.299, 0.587, 0.114), "bt709": (0.2126, 0.7152, 0.0722), "bt2020": (0.2627, 0.6780, 0.0593)}
"""Of red, green and blue (ITU-T H.273, Table 4)."""


def from_rgb(matrix: str) -> Array:
    red, _, blue = luma = np.array(LUMA_WEIGHTS[matrix])
    return np.array([luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)])


@functools.cache
def changes(before: str, after: str, full_range: bool) -> Array:
    """What the conversion adds to Y, Cb and Cr (rows) for each level of Cb and of Cr (columns). Grey stays grey."""
    table: Array = (from_rgb(after) @ np.linalg.inv(from_rgb(before)) - np.eye(3))[:, 1:]
    table[0] *= 1 if full_range else 219 / 224
    return table.astype(np.float32)


def in_matrix(frame: Frame, before: str, layout: Layout) -> Frame:
    """`frame`, which has `layout` but for its matrix, in the matrix of `layout`."""
    cb, cr = (plane - np.float32(1 << (layout.depth - 1)) for plane in frame[1:])
    planes = []
    for index, (from_cb, from_cr) in enumerate(changes(before, layout.matrix, layout.full_range)):
        plane, change = frame[index], from_cb * cb + from_cr * cr
        changed = np.rint((_at_luma(change, layout) if index == 0 else change) + plane)
        planes.append(changed.clip(0, layout.peak, out=changed).astype(plane.dtype))
    return Frame(*planes)


def _at_luma(chroma: Array, layout: Layout) -> Array:
    """Interpolated linearly."""
    sites = SITES[layout.chroma_siting or "left"]
    for axis, lines, step, site in zip((1, 0), (layout.width, layout.height), layout.chroma_step, sites, strict=True):
        if step > 1:
            places = np.maximum(np.arange(lines, dtype=np.float32) - site, 0) / step
            shares, before = np.modf(places)
            first, second = (chroma.take(before.astype(int) + n, axis, mode="clip") for n in (0, 1))
            chroma = first + (second - first) * np.expand_dims(shares, 1 - axis)
    return chroma
