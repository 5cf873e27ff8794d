"""Finds the SRC frame that correlates best with each step of the PVS (J.247 C.4.1.3)."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.native import WholeVideoReader
from framegauge.metrics._j247.windows import ONE_WINDOW_SECONDS
from framegauge.metrics.psytechnics.features import Features, StaticFrames, blank_flags, feature_sums
from framegauge.spool import Spool
from framegauge_gpu import Array

BAND_SECONDS = 3.0
"""How far from the expected frame a long video is searched. It is the largest delay that VQEG tested."""
TILE = 64
"""The matrix is worked out in squares of this many frames."""
NEARNESS = 1e-13
"""Of SRC frames that correlate equally, it favours the nearest to the expected one."""


class CorrelationReader(WholeVideoReader):
    """Holds only the features that the matrix's band still needs."""

    def __init__(self, context: Context, view: View, shown: Array, expected: Array) -> None:
        """`shown` is the PVS frame at each step, and `expected` the SRC frame at the middle of its band."""
        steps, src_frames = len(shown), len(context.src_times)
        # A shift of one pixel is enough to make the wrong frame correlate best, so the known one is taken out.
        super().__init__(context, shown, context.pairing.dx, context.pairing.dy)
        self._view, self._expected = view, expected
        whole = src_frames <= ONE_WINDOW_SECONDS * context.src_fps
        reach = src_frames if whole else round(BAND_SECONDS * context.src_fps)
        self._lowest = np.maximum(np.minimum.accumulate(expected[::-1])[::-1] - reach, 0)
        self._highest = np.minimum(np.maximum.accumulate(expected) + reach, src_frames - 1)
        self._held = Spool()
        self._matched = self._released = 0
        self.static = {"src": StaticFrames(), "pvs": StaticFrames()}
        self.blank = np.zeros(steps, bool)
        self.best = np.zeros(steps, np.int64)

    def measure(self, batch: Batch) -> Measured:
        sums = {side: feature_sums(self._view, getattr(batch, side)) for side in self.lengths}
        return {**sums, "blank": blank_flags(self._view, batch.pvs)}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self.blank[batch.rows] = measured["blank"][: len(self.blank[batch.rows])]
        for side, length in self.lengths.items():
            sums = measured[side][: max(0, length - batch.first)]
            self.static[side].extend(Features.of(sums))
            for index, frame in enumerate(sums, batch.first):
                if side == "pvs" or (self._released <= index <= self._highest[-1]):
                    self._held.put((side, index), [frame.copy()])
        while self._matched < len(self.best):
            steps = np.arange(self._matched, min(self._matched + TILE, len(self.best)))
            if batch.rows.stop <= max(steps[-1], self._highest[steps[-1]]):
                break
            self._match(steps)

    def _match(self, steps: Array) -> None:
        pvs = self._features("pvs", steps)
        candidates = np.arange(self._lowest[steps[0]], self._highest[steps[-1]] + 1)
        tiles = (candidates[start : start + TILE] for start in range(0, len(candidates), TILE))
        matrix = np.hstack([pvs.correlation(self._features("src", tile)) for tile in tiles])
        matrix -= NEARNESS * np.abs(candidates - self._expected[steps, np.newaxis])
        self.best[steps] = candidates[matrix.argmax(axis=1)]
        self._matched = steps[-1] + 1
        needed = self._lowest[min(self._matched, len(self.best) - 1)]
        for key in [*(("pvs", step) for step in steps), *(("src", frame) for frame in range(self._released, needed))]:
            if key in self._held:
                self._held.discard(key)
        self._released = needed

    def _features(self, side: str, frames: Array) -> Features:
        return Features.of(np.stack([self._held.get((side, frame))[0] for frame in frames]))
