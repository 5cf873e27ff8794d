"""How unlike a batch of PVS frames and the SRC frames near it are, for the tracker. The frames stay on the backend.

Its signatures are grids of samples, not the survey's means. They are needed before a batch is made, on the one thread
that makes batches, and a grid reads only a small part of the frame.
"""

import math
from collections.abc import Sequence

import numpy as np

from framegauge.align.signatures import BLANK_VARIANCE, normalised
from framegauge.measure.frame_buffer import FrameBuffer
from framegauge.video.frames import Frames, Layout
from framegauge.video.ignored import Areas, ignored_samples, in_overlap
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures.thumbnails import cross_products

SAMPLES = 6000  # about as many as a thumbnail has pixels
MISMATCH_FLOOR = 1e-5  # keeps the ratio of two exact matches defined
MOST_AT_ONCE = 72  # SRC frames: a GPU's largest batch and its neighbours. The work grows with the square of this.


class Mismatches:
    """A mismatch is 1 − the correlation of two frames' signatures, and infinite for a SRC frame that is not held."""

    def __init__(self, layout: Layout, ignored: Areas, dx: int, dy: int, backend: Backend) -> None:
        self._layout, self._shift, self._backend = layout, (dx, dy), backend
        self._step = max(2, int(math.sqrt(layout.width * layout.height / SAMPLES)))
        self._counted: Array | None = None
        """The samples of the grid that lie in no ignored area, where any do."""
        if areas := in_overlap(ignored, layout, dx, dy):
            grid = ignored_samples(areas, layout.overlap(dx, dy).plane_shape(0))[:: self._step, :: self._step]
            self._counted = None if grid.all() else backend.place(np.flatnonzero(~grid))

    def look_at(self, frames: range, pictures: Sequence[Frames], src: FrameBuffer, within: range, width: int) -> None:
        """Take up these PVS frames. The SRC frames `within` are compared with them `width` at a time, when asked."""
        self._first, self._src, self._within, self._width = frames.start, src, within, min(width, MOST_AT_ONCE)
        samples = self._samples(pictures, -1)
        self._ones_and_pvs = [array_module(samples[0]).ones((1, samples[0].shape[1]), np.uint16), *samples]
        self._table = np.full((len(within), len(frames)), np.nan)

    def is_blank(self, frame: int) -> bool:
        """Known once the frame has a mismatch that is finite."""
        return bool(self._blank[frame - self._first])

    def of_pair(self, frame: int, src_frame: int) -> float:
        place = src_frame - self._within.start, frame - self._first
        if math.isnan(self._table.item(place)):
            self._compare(place[0])
        return float(self._table.item(place))

    def of_pairs(self, frames: Array, src_frames: Array) -> Array:
        """A SRC frame that is not `within` gives the mismatch of the nearest that is."""
        rows = (src_frames - self._within.start).clip(0, len(self._within) - 1)
        while (unknown := np.isnan(found := self._table[rows, frames - self._first])).any():
            self._compare(int(rows[unknown].min()))
        return np.asarray(found)

    def _compare(self, row: int) -> None:
        """One product of all the signatures with each other, and so one transfer, has their means and covariances."""
        wanted, self._table[row : row + self._width] = self._within[row : row + self._width], np.inf
        if not (numbers := sorted(self._src.held(wanted[-1]) & set(wanted))):
            return
        samples = [*self._ones_and_pvs, *self._samples(self._src.get(numbers) or (), 1)]
        rows, pvs = array_module(samples[0]).concatenate(samples), self._table.shape[1]
        means = self._backend.to_host(self._backend.run(cross_products, rows, rows)) / rows.shape[1]
        covariances = (means[1:, 1:] - means[1:, :1] * means[0, 1:]) / 4 ** (self._layout.depth - 8)
        variances = covariances.diagonal().clip(0)
        blank = variances <= BLANK_VARIANCE
        alike = normalised(covariances[pvs:, :pvs], variances[pvs:, np.newaxis] * variances[:pvs])
        src_blank, self._blank = blank[pvs:, np.newaxis], blank[:pvs]
        alike = np.where(src_blank | self._blank, src_blank & self._blank, alike)  # a blank is like blanks alone
        self._table[np.subtract(numbers, self._within.start)] = np.maximum(1 - alike, 0) + MISMATCH_FLOOR

    def _samples(self, pieces: Sequence[Frames], sign: int) -> list[Array]:
        lumas = (self._layout.crop_overlap(it, sign * self._shift[0], sign * self._shift[1]).y for it in pieces)
        grids = [luma[:, :: self._step, :: self._step].astype(np.uint16).reshape(len(luma), -1) for luma in lumas]
        return grids if self._counted is None else [grid.take(self._counted, axis=1) for grid in grids]
