"""Annex C's own registration (J.247 C.4), for `--align native`."""

from dataclasses import dataclass

import numpy as np

from framegauge.measure.meter import Context
from framegauge.measure.metric import Options
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.repeats import held
from framegauge.metrics.psytechnics.correlation import CorrelationReader
from framegauge.metrics.psytechnics.matching import confident_matches, extend_to_ends, fill_gaps
from framegauge.metrics.psytechnics.offsets import find_offsets
from framegauge.metrics.psytechnics.temporal import dropped_frames
from framegauge_gpu import Array


@dataclass(frozen=True)
class Registration:
    schedule: Schedule
    """One row for each step that has a SRC frame, with no shift."""
    offsets: Array
    """Each row's (dx, dy), in pixels of the model's view."""
    frozen: Array
    src_static: Array
    sure: float
    """The share of the rows that correlation matched. The others were filled in."""

    @property
    def note(self) -> str:
        pvs, src = self.schedule.pvs, self.schedule.src
        offsets, counts = np.unique(self.offsets, axis=0, return_counts=True)
        dx, dy = offsets[counts.argmax()]
        return (
            f"Annex C's registration matched {self.sure:.0%} of the frames by correlation, and filled in the rest. "
            f"PVS frames {pvs[0]} to {pvs[-1]} show SRC frames {src[0]} to {src[-1]}: "
            f"{np.count_nonzero(self.frozen)} frozen, {np.count_nonzero(dropped_frames(src))} dropped, "
            f"offset ({dx}, {dy}){' on most' if len(offsets) > 1 else ''}."
        )


def register(context: Context, options: Options) -> Registration | None:
    """None where no frame can be matched, as in a still or very short video."""
    src_frames = len(context.src_times)
    shown, expected = _at_the_source_rate(context.pairing)
    reader = CorrelationReader(context, View.of(context.layout, options), shown, expected)
    context.run([reader])
    static = reader.static["pvs"].flags
    confident = confident_matches(reader.best, static, reader.blank)
    if (confident == NO_FRAME).all():
        return None
    matches = extend_to_ends(fill_gaps(confident, static, src_frames), reader.blank, src_frames)
    steps = np.flatnonzero(matches != NO_FRAME)
    schedule = Schedule(shown[steps], matches[steps])
    # A held frame is frozen even where the one SRC frame that it shows happens to resemble the one before.
    src_static = reader.static["src"].flags[schedule.src]
    frozen = static[steps] & (~src_static | held(schedule.src))
    sure = confident[steps] != NO_FRAME
    offsets = find_offsets(context, View.of(context.whole_layout, options), schedule, sure)
    return Registration(schedule, offsets, frozen, src_static, float(sure.mean()))


def _at_the_source_rate(pairing: Pairing) -> tuple[Array, Array]:
    """The PVS frame on screen at each step, as C.3 requires, and where the shared alignment puts it in the SRC."""
    shown = np.repeat(np.arange(len(pairing.showings)), pairing.showings)
    if not len(shown):
        shown = pairing.steps().pvs
    scored = pairing.frames()
    return shown, np.interp(shown, scored.pvs, scored.src).astype(np.int64)
