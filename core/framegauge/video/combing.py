"""Tells from one frame whether its two fields may be of different moments. Cheap enough for any decode."""

import av
import numpy as np

from framegauge_gpu import Array

COMBED = 0.001
TEETH, COLUMNS = 7, 48
NOISE_MARGIN = 1.25


def combing(frame: av.VideoFrame) -> float:
    """The share of places where lines are lighter and darker by turns, beyond that within one field, as in noise."""
    plane, stored, bits = frame.planes[0], frame.format, frame.format.components[0].bits
    if plane.line_size <= 0 or plane.height < 4 * TEETH or bits > 16:
        return 0.0
    dtype = np.dtype(np.uint8 if bits <= 8 else ">u2" if stored.is_big_endian else "<u2")
    width = plane.width if stored.is_planar else plane.width * stored.padded_bits_per_pixel // (8 * dtype.itemsize)
    shape, strides = (plane.height, width), (plane.line_size, dtype.itemsize)
    # An odd step meets each component of a packed format.
    columns = np.ndarray(shape, dtype, memoryview(plane), 0, strides)[:, :: width // COLUMNS | 1]
    levels = (columns >> max(bits - 8, 0)).astype(np.int16)
    return max(_alternating(levels) - NOISE_MARGIN * _alternating(levels[::2]), 0.0)


def _alternating(levels: Array) -> float:
    steps = np.diff(levels, axis=0)
    turns = (steps > 1).view(np.int8) - (steps < -1).view(np.int8)
    turns[1::2] *= -1
    runs = sum(turns[first : len(turns) - TEETH + 1 + first] for first in range(TEETH))
    return np.count_nonzero(np.abs(runs) == TEETH) / np.size(runs)
