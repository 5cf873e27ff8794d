"""Runs Annex C's analyses on each step, and pools them by window."""

import itertools
from collections.abc import Mapping

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context, Measured, Meter, Outcome
from framegauge.measure.metric import Options
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.windows import cut_windows, pool_windows
from framegauge.metrics.psytechnics import spatial, temporal
from framegauge.metrics.psytechnics.features import Features, StaticFrames, blank_flags, feature_sums
from framegauge.metrics.psytechnics.mapping import LONG_FREEZE_SECONDS, dmos, freeze_ceiling
from framegauge.metrics.psytechnics.registration import register
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.qcif import HEIGHT, WIDTH, resize_to_qcif

CEILING_NOTE = "A freeze was taken off the top score of 5. Annex C as printed would rate this video higher."


class PsytechnicsMeter(Meter):
    def __init__(self, context: Context, options: Options) -> None:
        self._own = register(context, options) if context.align == "native" else None
        super().__init__(context, self._own.schedule if self._own else context.pairing.steps())
        self._view = View.of(context.whole_layout if self._own else context.layout, options)
        self._notes = [*self._view.notes, *([self._own.note] if self._own else [])]
        if context.align == "native" and not self._own:
            self._notes.append("Annex C's registration matched no frames, so those of --align auto were taken.")
        # `none` and `constant` know nothing of freezes. `auto` does, but not whether the SRC moved across a gap.
        tested: tuple[str, ...] = ("src", "pvs")
        if context.align in ("auto", "native"):
            tested = ("src",) if not self._own and (np.diff(self.schedule.src) > 1).any() else ()
        self._static = {side: StaticFrames() for side in tested}
        self._frames = spatial.FrameIndicators(self._view.format)
        self._blank = np.zeros(len(self.schedule), bool)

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

    def collect(self, batch: Batch, measured: Measured) -> None:
        self._frames.add({name: array for name, array in measured.items() if name not in self._static})
        self._blank[batch.rows] = measured["blank"]
        for side, static in self._static.items():
            static.extend(Features.of(measured[side]))

    def finish(self) -> Outcome:
        src, format, fps = self.schedule.src, self._view.format, self.context.src_fps
        frozen, dropped = self._frozen_and_dropped()
        # Frames that are blank on both sides would read as perfect.
        counted = self._blank if self._blank.all() else ~self._blank
        traces = {name: np.where(counted, values, np.nan) for name, values in self._frames.all().items()}
        ratings = np.full(len(src), np.nan)
        every_window = cut_windows(len(src), fps)
        windows, indicators, scores, notes = [], [], [], list(self._notes)
        for window, freezes in zip(every_window, temporal.freezes_by_window(frozen, every_window), strict=True):
            if not counted[window].any():
                continue
            t1 = temporal.freeze_rating(freezes, window.stop - window.start)
            timing = {"t1": t1, "skip": temporal.skip_rating(temporal.dropped_in(window, src, dropped))}
            ceiling = freeze_ceiling(format, t1) if max(freezes, default=0) >= LONG_FREEZE_SECONDS * fps else 5.0
            frames = _rows(traces, window)
            ratings[window] = np.minimum(dmos(format, {**frames, **timing}), ceiling)
            windows.append(window)
            indicators.append(spatial.pool_frames(_rows(frames, counted[window])) | timing)
            scores.append(min(float(dmos(format, indicators[-1])), ceiling))
            if scores[-1] == ceiling < 5 and CEILING_NOTE not in notes:
                notes.append(CEILING_NOTE)
        if left_out := np.count_nonzero(~counted):
            notes.append(f"{left_out} frames that are blank in both videos were left out.")
        traces = {"dmos": ratings, **traces, "frozen": frozen, "skipped": temporal.dropped_before(src, dropped)}
        return pool_windows(self.schedule, windows, scores, indicators, traces, notes)

    def _frozen_and_dropped(self) -> tuple[Array, Array]:
        """FreezeFlag for each step, and SkipFlag for each SRC frame."""
        src, static = self.schedule.src, {side: frames.flags for side, frames in self._static.items()}
        dropped = temporal.dropped_frames(src)
        if self._own:
            return self._own.frozen, dropped
        if "pvs" in static:
            return static["pvs"] & ~static["src"], dropped  # C.4.1.5
        frozen = temporal.held(src)
        if "src" in static:
            temporal.excuse_still_scenes(src, static["src"], frozen, dropped)
        return frozen, dropped


def _rows(traces: Mapping[str, Array], rows: slice | Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in traces.items()}
