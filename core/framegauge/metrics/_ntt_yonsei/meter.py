"""Holds a window's luma until its level correction is known, and then has the model measure it."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Options
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.repeats import frame_change
from framegauge.metrics._j247.window_meter import WindowMeter
from framegauge.metrics._j247.windows import pool_windows
from framegauge.metrics._ntt_yonsei.freezes import frozen_steps
from framegauge.metrics._ntt_yonsei.levels import frame_errors, level_curve
from framegauge.metrics._ntt_yonsei.registration import Registration
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import apply_curve
from framegauge_gpu.reference.j247.regression import sums_by_level

SMALLEST_SIDE = 16


class Lumas(NamedTuple):
    """Stacks of corrected luma on the backend."""

    src: Array
    pvs: Array


class CorrectingMeter(WindowMeter):
    history = 1
    stays_on_backend = Lumas._fields
    degree: int
    """Of the regression."""

    def __init__(
        self, context: Context, options: Options, register: Callable[[Context, Options], Registration]
    ) -> None:
        view = View.of(context.layout, options)
        require_side(SMALLEST_SIDE, view.width, view.height)
        native = context.align == "native"
        self._registration = register(context, options) if native else Registration(context.pairing.steps())
        schedule = self._registration.schedule
        super().__init__(context, schedule)
        self.view = View.of(context.whole_layout.overlap(schedule.dx, schedule.dy), options)
        self.start_window()

    def start_window(self) -> None:
        self._spool = self.new_spool()
        self._tables: list[Array] = []

    def prepare(self, luma: Array) -> Array:
        """What the model does to both videos before the regression."""
        return luma

    @abstractmethod
    def measure_corrected(self, now: Lumas, before: Callable[[], Lumas]) -> Measured:
        """As `measure`. `before` gives the one frame that precedes these; a window's first stands for itself."""

    def measure(self, batch: Batch) -> Measured:
        src, pvs = (self.prepare(self.view.plane(pictures, 0)) for pictures in (batch.src, batch.pvs))
        changes = {f"{side} change": frame_change(self.view, batch, side) for side in Lumas._fields}
        return {"src": src, "pvs": pvs, "table": self.backend.run(sums_by_level, src, pvs), **changes}

    def hold(self, measured: Measured) -> Measured:
        self._spool.put(len(self._tables), [measured["src"], measured["pvs"]])
        self._tables.append(measured["table"])
        return {name: measured[name] for name in ("src change", "pvs change")}

    def measure_window(self) -> Measured:
        tables = np.concatenate(self._tables)
        levels = level_curve(tables, self.degree)
        curve = self.backend.place(levels)
        parts = list(self.context.map(functools.partial(self._measure_part, curve), range(len(self._tables))))
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"corrected error": frame_errors(tables, levels), **joined}

    def close(self) -> None:
        self._spool.close()

    def frozen(self) -> Array:
        """For each step, whether it repeats the picture before it."""
        if self._registration.frozen is not None:
            return self._registration.frozen
        return frozen_steps(self.schedule.src, *map(self.collected, ("src change", "pvs change", "corrected error")))

    def outcome(
        self,
        scores: Sequence[float],
        indicators: Sequence[Mapping[str, float]],
        traces: Mapping[str, Array],
        own_warnings: Sequence[Notice],
    ) -> Outcome:
        notes = [*self.view.notes, *self._registration.notes]
        warnings = [*self._registration.warnings, *own_warnings]
        return pool_windows(self.schedule, self.windows, scores, indicators, traces, notes, warnings)

    def _measure_part(self, curve: Array, part: int) -> Measured:
        def fetch(part: int, frames: slice) -> Lumas:
            src, pvs = (self.backend.place(stack[frames]) for stack in self._spool.get(part))
            return Lumas(src, self.backend.run(apply_curve, pvs, curve))

        before = functools.partial(fetch, part - 1, slice(-1, None)) if part else functools.partial(fetch, 0, slice(1))
        return self.backend.download(self.measure_corrected(fetch(part, slice(None)), before))
