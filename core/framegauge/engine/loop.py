"""The one loop of the engine: measure the ranges of a plan, and verify them, until there is a result."""

import functools

from framegauge.engine.comparison import Comparison
from framegauge.engine.measuring import RangeEvidence, measure
from framegauge.engine.plan import Plan
from framegauge.engine.progress import side_by_side
from framegauge.engine.ranges import cut, ranges_at_once
from framegauge.engine.verifying import verify
from framegauge.result import Result


def run(comparison: Comparison, plan: Plan) -> Result:
    found: Result | Plan = plan
    while isinstance(found, Plan):
        found = verify(comparison, found, measure_in_ranges(comparison, found))
    return found


def measure_in_ranges(comparison: Comparison, plan: Plan, part: int | None = None) -> list[RangeEvidence]:
    """All of the PVS, or one of the plan's parts, in as many ranges at once as suit this machine."""
    pair = comparison.pair(plan)
    frames = range(len(pair.pvs.times))
    if part is not None:
        frames = cut(pair, frames, plan.parts)[part]
    ranges = cut(pair, frames, ranges_at_once(comparison, plan, pair, frames))
    if comparison.shared and len(ranges) > 1:
        comparison.shared.close()
    progress = comparison.progress.next_pass(len(ranges))

    def measure_one(frames: range) -> RangeEvidence:
        with comparison.backend.active():
            return measure(comparison, plan, frames, progress, len(ranges))

    return side_by_side([functools.partial(measure_one, frames) for frames in ranges], comparison.progress.stop)
