"""How alike a batch of PVS frames and the SRC frames near it are, for the tracker. The frames stay on the backend."""

import math
from collections.abc import Sequence

import numpy as np

from framegauge.measure.frame_buffer import FrameBuffer
from framegauge.video.frames import Frames, Layout
from framegauge.video.ignored import Areas, ignored_samples, in_overlap
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures.thumbnails import cross_products

SAMPLES = 6000
MISMATCH_FLOOR = 1e-5
MOST_AT_ONCE = 72
"""SRC frames. The work grows with the square of this."""


class Likeness:
    """A mismatch is 1 − the correlation of a grid of two frames' luma samples."""

    def __init__(self, layout: Layout, ignored: Areas, dx: int, dy: int, backend: Backend) -> None:
        self._layout, self._shift, self._backend = layout, (dx, dy), backend
        self._step = max(2, int(math.sqrt(layout.width * layout.height / SAMPLES)))
        self._counted: Array | None = None
        """The samples of the grid that lie in no ignored area, where any do."""
        if areas := in_overlap(ignored, layout, dx, dy):
            grid = ignored_samples(areas, layout.overlap(dx, dy).plane_shape(0))[:: self._step, :: self._step]
            self._counted = None if grid.all() else backend.place(np.flatnonzero(~grid))
        self._latest: tuple[list[int], Array] | None = None
        """The SRC frames last sampled, with their samples. The next batch wants some of them again."""

    def look_at(self, frames: range, pictures: Sequence[Frames], src: FrameBuffer, width: int, highest: int) -> None:
        """Take up these PVS frames. SRC frames up to `highest` are compared with them `width` at a time, when asked."""
        self._first, self._src, self._width, self._highest = frames.start, src, min(width, MOST_AT_ONCE), highest
        samples = self._samples(pictures, -1)
        xp = array_module(samples[0])
        self._ones_and_pvs = [xp.ones((1, samples[0].shape[1]), np.uint16), *samples]
        self._count = len(frames)
        self._blank: list[bool] = []
        self._mismatches: dict[int, list[float]] = {}

    def is_blank(self, frame: int) -> bool:
        """Known once the frame has a mismatch that is finite."""
        return self._blank[frame - self._first]

    def mismatch(self, frame: int, src_frame: int) -> float:
        """Infinite for a SRC frame that is gone, or not to be had."""
        if src_frame not in self._mismatches:
            wanted = range(src_frame, min(src_frame + self._width, self._highest + 1))
            self._mismatches.update(dict.fromkeys(set(wanted) - self._mismatches.keys(), [math.inf] * self._count))
            if numbers := sorted(self._src.held(wanted[-1]) & set(wanted)):
                self._compare(numbers, self._src_samples(numbers))
        return self._mismatches[src_frame][frame - self._first]

    def _src_samples(self, numbers: list[int]) -> list[Array]:
        pieces, known = [], 0
        if self._latest and numbers[0] in self._latest[0]:
            place = self._latest[0].index(numbers[0])
            if (again := self._latest[0][place:]) == numbers[: len(again)]:
                pieces, known = [self._latest[1][place:]], len(again)
        if known < len(numbers):
            pieces += self._samples(self._src.get(numbers[known:]) or (), 1)
        return pieces

    def _compare(self, numbers: list[int], src_samples: list[Array]) -> None:
        """One product of all the rows with each other has their sums, their energies and their correlations."""
        rows = array_module(self._ones_and_pvs[0]).concatenate([*self._ones_and_pvs, *src_samples])
        products = self._backend.to_host(self._backend.run(cross_products, rows, rows))
        count, sums, pvs = products[0, 0], products[0, 1:], self._count
        centred = products[1:, 1:] - sums[:, np.newaxis] * (sums / count)
        energy = centred.diagonal()
        blank = energy <= count * 4 ** (self._layout.depth - 8)
        scale = ~blank / np.sqrt(np.maximum(energy, 1))
        unlike = np.maximum(1 - centred[pvs:, :pvs] * scale[pvs:, np.newaxis] * scale[:pvs], 0)
        unlike *= ~(blank[pvs:, np.newaxis] & blank[:pvs])
        self._blank = blank[:pvs].tolist()
        self._mismatches.update(zip(numbers, (unlike + MISMATCH_FLOOR).tolist(), strict=True))
        self._latest = numbers, rows[1 + pvs :]

    def _samples(self, pieces: Sequence[Frames], sign: int) -> list[Array]:
        lumas = (self._layout.crop_overlap(it, sign * self._shift[0], sign * self._shift[1]).y for it in pieces)
        grids = [luma[:, :: self._step, :: self._step].astype(np.uint16).reshape(len(luma), -1) for luma in lumas]
        return grids if self._counted is None else [grid.take(self._counted, axis=1) for grid in grids]
