"""Measures one range of the PVS's frames under a plan."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

from framegauge.align.modes import make_aligner
from framegauge.align.time.tracker import Tracker
from framegauge.engine.batching import Demand
from framegauge.engine.comparison import Comparison
from framegauge.engine.measurements import reading_of
from framegauge.engine.meters import Meters
from framegauge.engine.plan import Plan
from framegauge.measure.pairing import Pairing
from framegauge.measure.records import Records
from framegauge.video.tracks.track import Observed

# Native registration and the exhaustive search cost too much to risk measuring twice.
MEASURED_WHILE_ALIGNING = ("auto", "none")


@dataclass(frozen=True)
class RangeEvidence:
    """What verifying needs of a range. The metrics' numbers have gone to the comparison's measurements."""

    reading: str
    observed: tuple[Observed, Observed]
    evidence: Sequence[Records]
    """Of each of the aligner's readers. Empty once the plan has its pairing."""
    is_whole: bool
    """Whether it was all of the PVS, and so was fed to the metrics that cannot be split too."""


def measure(
    comparison: Comparison, plan: Plan, frames: range, progress: Callable[[float], None], ranges: int = 1
) -> RangeEvidence:
    """As one of `ranges` that are measured at once. Only what the measurements lack is measured."""
    pair, align = comparison.pair(plan), comparison.request.align
    is_whole = len(frames) == len(pair.pvs.times)
    this_pass = comparison.new_pass(pair, ranges)
    if plan.pairing is not None:
        with closing(Meters(comparison, pair, plan.pairing, whole=is_whole, ranges=ranges)) as meters:
            observed = this_pass.run(meters.demands(pair, frames), progress)
            for twin in pair.twins:
                comparison.new_pass(twin, ranges).run(meters.demands(twin, frames), comparison.progress.next_pass())
            meters.save()
        return RangeEvidence(reading_of(pair), observed, (), is_whole)

    aligner = make_aligner(comparison.unaligned(pair))
    demands = [Demand.of_range(reader, frames) for reader in aligner.readers]
    checked = _src_frames_beside(frames, aligner.guess), frames
    if align in MEASURED_WHILE_ALIGNING:
        tracker = (
            Tracker(aligner.guess, pair.layout, pair.filled_in_layout, comparison.backend) if align == "auto" else None
        )
        likely = tracker.pairing if tracker else aligner.guess
        with closing(Meters(comparison, pair, likely, whole=is_whole, ranges=ranges)) as meters:
            demands += meters.demands(pair, frames, steered=tracker is not None)
            observed = this_pass.run(demands, progress, tracker, checked)
            if not any(side.in_doubt for side in observed):
                meters.save()
    else:
        observed = this_pass.run(demands, progress, checked=checked)
    return RangeEvidence(reading_of(pair), observed, [reader.records for reader in aligner.readers], is_whole)


def _src_frames_beside(pvs_frames: range, guess: Pairing) -> range:
    """Such that the ranges of PVS frames that make up the PVS give ranges that make up the SRC."""
    shown = guess.frames()

    def edge(frame: int) -> int:
        row = int(shown.pvs.searchsorted(frame))
        return 0 if frame == 0 else int(shown.src[row]) if row < len(shown) else guess.src_frames

    return range(edge(pvs_frames.start), edge(pvs_frames.stop))
