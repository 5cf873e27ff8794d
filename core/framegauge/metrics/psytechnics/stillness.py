"""Which rows are static (J.247 C.4.1.2), where the rows were measured in ranges.

A frame is held against the first of its static run, however far back that lies. So each row says which frame it was
held against, and a run that a range began in the middle of is read again.
"""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Reader
from framegauge.measure.runs import runs
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics.psytechnics.features import Features, StaticFrames, feature_sums
from framegauge_gpu import Array


def static_flags(context: Context, schedule: Schedule, view: View, side: str, entries: Array, needed: Array) -> Array:
    """From what `StaticFrames.extend` gave for the rows. They are right wherever they are `needed`."""
    alike, before, after = entries.T
    flags: Array = after >= 0
    wrong_run_start = before != np.roll(after, 1)
    again = np.zeros(len(flags), bool)
    for start, stop in runs(alike > 0):
        if wrong_run_start[start:stop].any() and needed[start:stop].any():
            again[start - 1 : stop] = True
    if again.any():
        reader = _RunReader(context, schedule, view, side, np.flatnonzero(again), alike[again] == 0)
        context.run([reader])
        flags[again] = reader.collected("static")
    return flags


class _RunReader(Reader):
    def __init__(self, context: Context, whole: Schedule, view: View, side: str, rows: Array, firsts: Array) -> None:
        super().__init__(context, Schedule(whole.pvs[rows], whole.src[rows], whole.dx, whole.dy))
        self._view, self._side, self._firsts = view, side, firsts
        self._static = StaticFrames()

    def measure(self, batch: Batch) -> Measured:
        return {"sums": feature_sums(self._view, getattr(batch, self._side))}

    def collect(self, batch: Batch, measured: Measured) -> None:
        frames, flags = Features.of(measured["sums"]), []
        for index, first in enumerate(self._firsts[batch.rows]):
            if first:
                self._static = StaticFrames()
            self._static.extend(frames.frame(index))
            flags.append(self._static.run_mark >= 0)
        super().collect(batch, {"static": np.array(flags)})
