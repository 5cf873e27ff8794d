"""Fine temporal alignment: J.247 B.1.7.1. Each ambiguous step is compared with its candidates in one decode."""

from collections.abc import Sequence

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Reader
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.repeats import BORDER
from framegauge.spool import Spool
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import apply_curve
from framegauge_gpu.reference.j247.pevq_registration import nudge_errors

HELD_BYTES = 32 << 20


def best_matches(context: Context, view: View, curve: Array, pvs: Array, candidates: Sequence[Array]) -> Array:
    """J.247 (B-44): for each PVS frame in `pvs`, the candidate SRC frame that differs least. The first wins a tie."""
    best = np.array([frames[0] for frames in candidates])
    ambiguous = [step for step, frames in enumerate(candidates) if len(frames) > 1]
    if ambiguous:
        search = _Search(context, view, curve, pvs[ambiguous], [candidates[step] for step in ambiguous])
        context.run([search])
        best[ambiguous] = search.best
    return best


class _Search(Reader):
    """Is fed each SRC frame once, and holds its luma at the model's size until the last step that may show it."""

    def __init__(self, context: Context, view: View, curve: Array, pvs: Array, candidates: Sequence[Array]) -> None:
        self._last_step: dict[int, int] = {}
        rows = []
        for step, frames in enumerate(candidates):
            new = sorted(set(frames.tolist()) - self._last_step.keys()) or [int(frames.max())]
            rows += [(step, frame) for frame in new]
            self._last_step.update(dict.fromkeys(frames.tolist(), step))
        self._steps, src = np.array(rows).T
        super().__init__(context, Schedule(pvs[self._steps], src))
        self._view, self._curve, self._candidates = view, curve, candidates
        self._src = Spool(HELD_BYTES)
        self._waiting: list[tuple[int, Array]] = []
        self._job_size = self.backend.batch_size(view.width, view.height)
        self.best: list[int] = []

    def measure(self, batch: Batch) -> Measured:
        return {"src": self._view.plane(batch.src, 0), "pvs": self._view.plane(batch.pvs, 0)}

    def collect(self, batch: Batch, measured: Measured) -> None:
        last_row = len(self.schedule) - 1
        for row, src, pvs in zip(range(batch.first, batch.rows.stop), measured["src"], measured["pvs"], strict=True):
            if (frame := int(self.schedule.src[row])) not in self._src:
                self._src.put(frame, [src])
            if row == last_row or self._steps[row + 1] != self._steps[row]:
                self._waiting.append((int(self._steps[row]), pvs))
        if batch.rows.stop > last_row or len(self._waiting) >= self._job_size * self.context.threads:
            self._settle_waiting()

    def _settle_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        jobs = [waiting[first : first + self._job_size] for first in range(0, len(waiting), self._job_size)]
        for best in self.context.map(self._compare, jobs):
            self.best += best
        for step, _ in waiting:
            for frame in self._candidates[step].tolist():
                if self._last_step[frame] == step:
                    self._src.discard(frame)

    def _compare(self, job: Sequence[tuple[int, Array]]) -> list[int]:
        backend = self.backend
        candidates = [self._candidates[step] for step, _ in job]
        sizes = [len(frames) for frames in candidates]
        frames, src_rows = np.unique(np.concatenate(candidates), return_inverse=True)
        pairs = backend.upload([src_rows, np.repeat(np.arange(len(job)), sizes)])
        src = backend.upload([self._src.get(frame)[0] for frame in frames.tolist()])
        pvs = backend.run(apply_curve, backend.upload([luma for _, luma in job]), backend.place(self._curve))
        # The definition copies the frames of all the pairs that it is given, so they go a batch at a time.
        errors = {}
        for first in range(0, len(src_rows), self._job_size):
            part = slice(first, first + self._job_size)
            errors[first] = backend.run(
                nudge_errors, src, pvs, pairs[0, part], pairs[1, part], BORDER[self._view.format]
            )
        host = backend.download(errors)
        least = np.split(np.concatenate([host[first] for first in errors]).min(axis=1), np.cumsum(sizes)[:-1])
        return [int(frames[error.argmin()]) for frames, error in zip(candidates, least, strict=True)]
