"""PEVQ's own temporal registration, for `--align native`: J.247 B.1.3 to B.1.7."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.measure.batch import SIDES, Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.native import WholeVideoReader, disagreement, frames_on_screen
from framegauge.metrics._j247.repeats import ANALYSIS_BORDER, BORDER, frame_change
from framegauge.metrics._pevq_opvq.colour import correction_curve
from framegauge.metrics.pevq.coarse import matchable, raw_match, search_ranges, segments_of
from framegauge.metrics.pevq.fine import best_matches
from framegauge.metrics.pevq.fluidity import fluidity, matching_index, smoothed_matching
from framegauge.metrics.pevq.repeats import runs_of
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import LEVELS, level_counts
from framegauge_gpu.reference.j247.pevq_registration import spatial_aspects

# J.247 covers freezes of up to 2 s. The bound keeps the fine search's cost in step with the video's length.
SEARCH_SECONDS = 2.0


@dataclass(frozen=True)
class Registration:
    schedule: Schedule
    """One row for each of the SRC's frame periods, by SmoothedMatching."""
    matching: Array
    """MatchingPictureIndex for each row."""
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()


def register(context: Context, view: View) -> Registration:
    played, src_frames = frames_on_screen(context), len(context.src_times)
    shown = _without_surplus(played, context)
    analysis = _SignalAnalysis(context, view, shown)
    context.run([analysis])
    src_fluidity, pvs_fluidity = (fluidity(analysis.of(side, "change")) for side in SIDES)
    # A frozen picture has no one delay, and the noise on it would correlate with something.
    moving_aspects = np.where(pvs_fluidity[:, np.newaxis] > 0, np.nan, analysis.of("pvs", "aspects"))
    segments = segments_of(moving_aspects, analysis.of("src", "aspects"), context.src_fps)
    raw = raw_match(segments)
    ranges = np.minimum(search_ranges(segments, src_fluidity, pvs_fluidity), round(SEARCH_SECONDS * context.src_fps))
    steps = matchable(raw, src_frames)
    candidates = fine_candidates(raw[steps], ranges[steps], pvs_fluidity[steps], src_frames)
    curve = correction_curve(analysis.counts["src"], analysis.counts["pvs"], chroma=False)  # J.247 B.1.6
    matching = matching_index(best_matches(context, view, curve, shown[steps], candidates), src_fluidity)
    schedule = Schedule(shown[steps], np.minimum(smoothed_matching(matching, pvs_fluidity[steps]), src_frames - 1))
    warnings = disagreement("pevq", context, schedule.pvs, matching, src_fluidity == 0)
    return Registration(schedule, matching, [_note(schedule, matching, len(played))], warnings)


def _without_surplus(shown: Array, context: Context) -> Array:
    """Leave out an end that outlasts the SRC and shows none of it, or the coarse search would match it somewhere."""
    last_scored = context.pairing.frames().pvs.max(initial=0)
    return shown[: max(len(context.src_times), np.count_nonzero(shown <= last_scored))]


def fine_candidates(raw: Array, ranges: Array, pvs_fluidity: Array, src_frames: int) -> list[Array]:
    """J.247 (B-46): the SRC frames that each step may show, the nearest to its raw match first.

    A step that stands still may also show what the last moving one may. Still frames give the coarse search nothing
    to go by, so without that a long freeze falls out of its own reach.
    """
    candidates: list[Array] = []
    moving = 0
    for step, (match, reach) in enumerate(zip(np.clip(raw, 0, src_frames - 1), ranges, strict=True)):
        frames = np.arange(max(match - reach, 0), min(match + reach + 1, src_frames))
        if pvs_fluidity[step] and step:
            frames = np.union1d(frames, candidates[moving])
        else:
            moving = step
        candidates.append(frames[np.argsort(np.abs(frames - match), kind="stable")])
    return candidates


class _SignalAnalysis(WholeVideoReader):
    """J.247 B.1.3 and (B-37, B-38)."""

    history = 1

    def __init__(self, context: Context, view: View, shown: Array) -> None:
        super().__init__(context, shown)
        self._view = view
        self.counts = {side: np.zeros(LEVELS, np.int64) for side in SIDES}

    def measure(self, batch: Batch) -> Measured:
        view, run, measured = self._view, self.backend.run, {}
        border = min(BORDER[view.format] + ANALYSIS_BORDER, min(view.width, view.height) // 4)
        for side in SIDES:
            luma = view.plane(getattr(batch, side), 0)
            measured[f"{side} aspects"] = run(spatial_aspects, luma, border)
            measured[f"{side} change"] = frame_change(view, batch, side)
            measured[side] = run(level_counts, luma, 1, 1, (view.width, view.height), BORDER[view.format])
        return measured

    def collect(self, batch: Batch, measured: Measured) -> None:
        super().collect(batch, {name: numbers for name, numbers in measured.items() if name not in SIDES})
        for side in SIDES:
            self.counts[side] += measured[side][: max(self.lengths[side] - batch.first, 0)].sum(axis=0)


def _note(schedule: Schedule, matching: Array, steps: int) -> str:
    runs = runs_of(matching)
    return (
        f"Its own registration paired PVS frames {schedule.pvs[0]} to {schedule.pvs[-1]} with SRC frames "
        f"{matching[0]} to {matching[-1]}: {sum(run.repeat - 1 for run in runs)} repeated, "
        f"{sum(run.skip for run in runs)} skipped, {steps - len(schedule)} left out at the ends."
    )
