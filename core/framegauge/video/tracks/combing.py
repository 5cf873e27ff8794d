"""Tells from one frame whether its two fields may be of different moments. Cheap enough for any decode."""

import itertools
from collections.abc import Iterable

import av
import numpy as np

from framegauge.video.files.nvdec import ON_DEVICE, Nvdec
from framegauge.video.files.probe import Video
from framegauge_gpu import Array

COMBED = 0.001
"""A frame with this much `combing` is worth a trial. It is low, since a small moving object combs few places."""
TEETH = 7
"""Lines in a row that must alternate. Noise and edges seldom do so for that long."""
COLUMNS = 48
"""About so many are looked at, which keeps the cost low at any frame size."""
NOISE_MARGIN = 1.25
"""Noise alternates as much within a field as between fields, so a little more than that is subtracted."""
STILL = 4
"""Lines that differ by this many times their change from frame to frame stand still."""
STEP = 16
"""One frame in so many is looked at."""
FETCHED_AT_ONCE = 16
"""Each download waits for the GPU, so they are gathered."""


class CombingWatch:
    """Finds the most combed of the frames of a decode. Those from `nvdec` are fetched as a few columns, and seldom."""

    def __init__(self, flagged: bool, nvdec: Nvdec | None) -> None:
        self._flagged, self._nvdec = flagged, nvdec
        self._most = 0.0, 0
        self._on_device: dict[int, Array] = {}

    def see(self, number: int, frame: av.VideoFrame) -> None:
        if number % STEP != STEP // 4:
            return
        self._most = max(self._most, (COMBED * (frame.interlaced_frame and not self._flagged), number))
        if self._nvdec and frame.format.name == ON_DEVICE:
            self._on_device[number] = _columns(self._nvdec.stacks([frame], 1)[0][0]).copy()
            if len(self._on_device) == FETCHED_AT_ONCE:
                self._fetch()
        else:
            self._most = max(self._most, (combing(frame), number))

    @property
    def most(self) -> tuple[float, int]:
        """Its `combing` and its number."""
        self._fetch()
        return self._most

    def _fetch(self) -> None:
        if self._nvdec and self._on_device:
            fetched, self._on_device = self._nvdec.backend.download(self._on_device), {}
            self._most = max(self._most, *((_combing(it, self._nvdec.pixels.depth), at) for at, it in fetched.items()))


def first_combing(video: Video) -> float:
    """The `combing` of its first frame. Of an array, only the columns that are looked at come to the host."""
    if array := video.opener.input.array:
        return _combing(array.host_planes(0, _column_step(video.stored_size[0]))[0], array.depth)
    return combing(video.first_frame)


def combing(frame: av.VideoFrame) -> float:
    """The share of places where lines are lighter and darker by turns, beyond that within one field, as in noise."""
    plane, stored, bits = frame.planes[0], frame.format, frame.format.components[0].bits
    if plane.line_size <= 0 or bits > 16:
        return 0.0
    dtype = np.dtype(np.uint8 if bits <= 8 else ">u2" if stored.is_big_endian else "<u2")
    width = plane.width if stored.is_planar else plane.width * stored.padded_bits_per_pixel // (8 * dtype.itemsize)
    shape, strides = (plane.height, width), (plane.line_size, dtype.itemsize)
    return _combing(_columns(np.ndarray(shape, dtype, memoryview(plane), 0, strides)), bits)


def is_fine_detail(lumas: Iterable[Array]) -> bool:
    """Whether the combs in these 8-bit frames stand still, as a screen's thin lines do. Fields comb only in motion."""
    everywhere = moving = 0.0
    for before, levels in itertools.pairwise(_columns(luma).astype(np.int16) for luma in lumas):
        everywhere = max(everywhere, _combing(levels, 8))
        moving = max(moving, _combing(levels, 8, np.abs(levels - before)))
    return moving < min(everywhere, COMBED) / 2


def _columns(plane: Array) -> Array:
    return plane[:, _column_step(plane.shape[1])]


def _column_step(width: int) -> slice:
    return np.s_[:: width // COLUMNS | 1]  # an odd step meets each component of a packed format


def _combing(columns: Array, bits: int, change: Array | None = None) -> float:
    """Given the `change` of each sample since the frame before, only where that could explain the comb."""
    if len(columns) < 4 * TEETH:
        return 0.0
    levels = (columns >> max(bits - 8, 0)).astype(np.int16)
    return max(_alternating(levels, change) - NOISE_MARGIN * _alternating(levels[::2]), 0.0)


def _alternating(levels: Array, change: Array | None = None) -> float:
    steps = np.diff(levels, axis=0)
    if change is not None:
        steps[np.abs(steps) > STILL * np.maximum(change[1:], change[:-1])] = 0
    turns = (steps > 1).view(np.int8) - (steps < -1).view(np.int8)
    turns[1::2] *= -1
    runs = sum(turns[first : len(turns) - TEETH + 1 + first] for first in range(TEETH))
    return np.count_nonzero(np.abs(runs) == TEETH) / np.size(runs)
