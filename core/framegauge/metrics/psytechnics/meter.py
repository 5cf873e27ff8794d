"""Runs Annex C's analyses on each step, and pools them by window."""

import dataclasses
import itertools
from collections.abc import Mapping

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Options
from framegauge.measure.row_meter import RowMeter
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.windows import cut_windows, pool_windows
from framegauge.metrics.psytechnics import spatial, temporal
from framegauge.metrics.psytechnics.features import Features, StaticFrames, blank_flags, feature_sums
from framegauge.metrics.psytechnics.mapping import (
    LONG_FREEZE_SECONDS,
    TOLERATED_STALE_SHARE,
    dmos,
    freeze_ceiling,
    stale_ceiling,
)
from framegauge.metrics.psytechnics.matching import running_on
from framegauge.metrics.psytechnics.registration import register
from framegauge.metrics.psytechnics.stillness import static_flags
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH, resize_to_qcif

CEILING_NOTE = "A freeze was taken off the top score of 5. Annex C as printed would rate this video higher."
STALE_NOTE = (
    "The score was lowered for the time in which the picture stood still while the SRC moved. "
    "That rule goes beyond Annex C, which would rate this video higher."
)


class PsytechnicsMeter(RowMeter):
    history = 1

    def __init__(self, context: Context, options: Options) -> None:
        self._own = register(context, options) if context.align == "native" else None
        super().__init__(context, self._own.schedule if self._own else _steps(context))
        self._view = View.of(context.whole_layout if self._own else context.layout, options)
        self._notes = [*self._view.notes, *([self._own.note] if self._own else [])]
        if context.align == "native" and not self._own:
            self._notes.append("Annex C's registration matched no frames, so those of --align auto were taken.")
        # `none` and `constant` know nothing of freezes. `auto` does, but not whether the SRC moved across a gap.
        tested: tuple[str, ...] = ("src", "pvs")
        if context.align in ("auto", "native"):
            tested = () if self._own else ("src",)
        self._static = {side: StaticFrames() for side in tested}

    def measure(self, batch: Batch) -> Measured:
        offsets = self._own.offsets[batch.rows] if self._own else np.zeros((batch.size, 2), int)
        src_y, src_v = (self._qcif(batch.src, index, offsets) for index in (0, 2))
        pvs = [self._qcif(batch.pvs, index, -offsets) for index in range(3)]
        return {
            **spatial.measure_frames(self.backend, self._view.format, src_y, src_v, pvs),
            **{side: feature_sums(self._view, getattr(batch, side)) for side in self._static},
            "blank": blank_flags(self._view, batch.src) & blank_flags(self._view, batch.pvs),
        }

    def _qcif(self, pictures: Pictures, index: int, offsets: Array) -> Array:
        """A plane at QCIF size, each frame cut first to the overlap that its offset leaves."""
        planes = self._view.plane(pictures, index)
        if not offsets.any():
            return planes if planes.shape[1:] == (HEIGHT, WIDTH) else self.backend.run(resize_to_qcif, planes)
        xp, (rows, columns), resized, first = array_module(planes), planes.shape[1:], [], 0
        for (dx, dy), run in itertools.groupby(offsets.tolist()):
            stop = first + len(list(run))
            overlap = planes[first:stop, max(dy, 0) : rows + min(dy, 0), max(dx, 0) : columns + min(dx, 0)]
            resized.append(self.backend.run(resize_to_qcif, xp.ascontiguousarray(overlap)))
            first = stop
        joined: Array = xp.concatenate(resized)
        return joined

    def entries(self, measured: Measured) -> Measured:
        static = {side: static.extend(Features.of(measured[side])) for side, static in self._static.items()}
        return {**spatial.frame_indicators(self._view.format, measured), "blank": measured["blank"], **static}

    def finish(self) -> Outcome:
        format, fps = self._view.format, self.context.src_fps
        src = self.schedule.src if self._own else self.context.pairing.shown_at(self.schedule.pvs)
        frozen, held, dropped = self._flags(src)
        stale = temporal.stale(held, fps)
        # Frames that are blank on both sides would read as perfect.
        blank = self.collected("blank")
        counted = blank if blank.all() else ~blank
        traces = {name: np.where(counted, self.collected(name), np.nan) for name in spatial.NAMES}
        ratings = np.full(len(src), np.nan)
        every_window = cut_windows(len(src), fps)
        windows, indicators, scores, notes = [], [], [], list(self._notes)
        for window, freezes in zip(every_window, temporal.freezes_by_window(frozen, every_window), strict=True):
            if not counted[window].any():
                continue
            t1 = temporal.freeze_rating(freezes, window.stop - window.start)
            timing = {"t1": t1, "skip": temporal.skip_rating(temporal.dropped_in(window, src, dropped))}
            frames = _rows(traces, window)
            ceilings = {
                CEILING_NOTE: freeze_ceiling(format, t1) if max(freezes, default=0) >= LONG_FREEZE_SECONDS * fps else 5,
                STALE_NOTE: self._stale_ceiling(_rows(frames, (counted & ~held)[window]), timing, stale[window]),
            }
            note = min(ceilings, key=ceilings.__getitem__)
            ceiling = ceilings[note]
            ratings[window] = np.minimum(dmos(format, {**frames, **timing}), ceiling)
            windows.append(window)
            indicators.append(spatial.pool_frames(_rows(frames, counted[window])) | timing)
            scores.append(min(float(dmos(format, indicators[-1])), ceiling))
            if dmos(format, indicators[-1]) > ceiling and note not in notes:
                notes.append(note)
        if left_out := np.count_nonzero(~counted):
            notes.append(f"{left_out} frames that are blank in both videos were left out.")
        traces = {"dmos": ratings, **traces, "frozen": frozen, "skipped": temporal.dropped_before(src, dropped)}
        return pool_windows(self.schedule, windows, scores, indicators, traces, notes)

    def _stale_ceiling(self, fresh: Mapping[str, Array], timing: dict[str, float], stale: Array) -> float:
        """`fresh` holds the traces of a window's steps that bring a new picture."""
        share = float(stale.mean())
        if share <= TOLERATED_STALE_SHARE:
            return 5.0
        if not len(fresh["blur"]):
            return 1.0
        return stale_ceiling(float(dmos(self._view.format, spatial.pool_frames(fresh) | timing)), share)

    def _flags(self, shown: Array) -> tuple[Array, Array, Array]:
        """FreezeFlag, the steps that the shared alignment finds frozen, and SkipFlag for each SRC frame."""
        src, dropped = self.schedule.src, temporal.dropped_frames(shown)
        held = temporal.held_steps(self.context.pairing, self.schedule.pvs)
        if self._own:
            return self._own.frozen, temporal.without_still_scenes(held, src, self._own.src_static), dropped
        if "pvs" in self._static:
            everywhere = np.ones(len(src), bool)
            return (
                self._static_flags("pvs", everywhere) & ~self._static_flags("src", everywhere),
                held,
                dropped,
            )  # C.4.1.5
        static = self._static_flags("src", (np.diff(shown, prepend=shown[0]) > 1) | (src != shown))
        frozen = temporal.without_still_scenes(held, src, static)
        return frozen, frozen, temporal.without_still_gaps(dropped, shown, static, frozen)

    def _static_flags(self, side: str, needed: Array) -> Array:
        return static_flags(self.context, self.schedule, self._view, side, self.collected(side), needed)


def _steps(context: Context) -> Schedule:
    steps = context.pairing.steps()
    return dataclasses.replace(steps, src=running_on(steps.src, context.pairing.src_frames))


def _rows(traces: Mapping[str, Array], rows: slice | Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in traces.items()}
