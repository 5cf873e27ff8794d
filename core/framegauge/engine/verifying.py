"""Looks at what a round has measured, and gives the result or a better plan."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Sequence
from contextlib import closing

from framegauge.align.aligner import Aligner
from framegauge.align.modes import make_aligner
from framegauge.align.notices import length_notices
from framegauge.align.time.cuts import find_cuts
from framegauge.engine import time_range
from framegauge.engine.batching import Demand
from framegauge.engine.comparison import Comparison
from framegauge.engine.measuring import RangeEvidence
from framegauge.engine.meters import Meters
from framegauge.engine.outcomes import build_result
from framegauge.engine.plan import Plan
from framegauge.engine.spans import with_spans
from framegauge.errors import NoMatchError
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.result import Result
from framegauge.video.files.probe import raw_advice, with_raw_formats
from framegauge.video.pair import Pair
from framegauge.video.tracks.track import WHOLE, Observed


def verify(comparison: Comparison, plan: Plan, ranges: Sequence[RangeEvidence]) -> Result | Plan:
    """`ranges` were measured under `plan`, and make up the PVS in order."""
    was_aligned = plan.pairing is not None
    plan = _having_observed(plan, [it.observed for it in ranges])
    if any(side.in_doubt for side in plan.observed):
        return _settled(comparison, plan)
    if not was_aligned:
        found = comparison.planner.reconsidered(plan.findings, plan.observed)
        if not found.reads_as(plan.findings):
            return Plan(found, plan.observed, parts=plan.parts)
        plan = _aligned(comparison, dataclasses.replace(plan, findings=found), ranges)
    if plan.pairing is None:
        return plan
    pair = comparison.pair(plan)
    with closing(Meters(comparison, pair, plan.pairing)) as meters:
        # A metric that was fed its final pairs and gave no numbers will say why when it is finished.
        if (meters.share_lacking and not was_aligned) or (
            meters.lacks_whole and not (was_aligned and ranges[0].is_whole)
        ):
            return dataclasses.replace(plan, lacking=0.0 if was_aligned else meters.share_lacking)
        return _result(comparison, pair, plan.pairing, plan.cuts, meters)


def _having_observed(plan: Plan, observed: Sequence[tuple[Observed, Observed]]) -> Plan:
    src, pvs = (functools.reduce(operator.or_, sides) for sides in zip(plan.observed, *observed, strict=True))
    return dataclasses.replace(plan, observed=(src, pvs))


def _settled(comparison: Comparison, plan: Plan) -> Plan:
    """With the frames that a video really holds, in place of those that its packets promised."""
    pair = comparison.pair(plan)
    src, pvs = (track.settled() if track.observed.in_doubt else track.observed for track in (pair.src, pair.pvs))
    return Plan(plan.findings, (src, pvs), parts=plan.parts)


def _aligned(comparison: Comparison, plan: Plan, ranges: Sequence[RangeEvidence]) -> Plan:
    """With the aligner's pairing; or with none, where the pictures turn out to be clipped or framed wrongly."""
    pair = comparison.pair(plan)
    aligner = make_aligner(comparison.unaligned(pair))
    for measured in ranges:
        for reader, records in zip(aligner.readers, measured.evidence, strict=True):
            reader.records.extend(records)
    try:
        pairing, refusal = aligner.conclude(), None
    except NoMatchError as error:
        pairing, refusal = aligner.guess, error
    in_step = not refusal and pairing.measures_as(dataclasses.replace(aligner.guess, dx=pairing.dx, dy=pairing.dy))
    shift = pairing.dx, pairing.dy
    # A shift by whole pixels of the videos is not one by whole pixels of the screen.
    is_suspect = refusal or pairing.seems_misplaced or (pair.screen.scales and any(shift))
    framing = plan.findings.framing
    registered = functools.cache(functools.partial(comparison.planner.registered, plan.findings, shift))

    def is_misframed() -> bool:
        if not is_suspect or framing.registered:
            return False
        return not registered().framing.crops_as(framing) or registered().framing.shift != shift

    if pair.pvs.clip != WHOLE and plan.src_clip is None and (aligner.unconfirmed or not in_step):
        plan = _with_src_clip(comparison, plan, pair, is_misframed, aligner.error if in_step else math.inf)
        if plan.src_clip != (pair.src.clip.start, pair.src.clip.stop):
            return plan
    if is_misframed():
        return Plan(registered(), plan.observed, parts=plan.parts)
    if is_suspect and not framing.registered:
        plan = dataclasses.replace(plan, findings=registered())
    if refusal:
        raise with_raw_formats(refusal, pair.src.video, pair.pvs.video)
    if (filling := pair.src.fitted_filling(pairing.matched[pairing.matched != NO_FRAME])) != pair.src.fills_pauses:
        return Plan(dataclasses.replace(plan.findings, fills_pauses=filling), plan.observed, parts=plan.parts)
    pairing = time_range.with_unsure_warning(pairing, pair) if aligner.unconfirmed else pairing
    return dataclasses.replace(plan, pairing=pairing, cuts=find_cuts(aligner.survey.src, pair.src.fps))


def _with_src_clip(
    comparison: Comparison, plan: Plan, pair: Pair, is_misframed: Callable[[], bool], error: float
) -> Plan:
    """A range that is not seen to be in step may show SRC frames outside the clip that was expected."""
    observed = []

    def surveyed(clip: slice) -> Aligner | None:
        wider = pair.clipped(clip, pair.pvs.clip)
        aligner = make_aligner(dataclasses.replace(comparison.unaligned(wider), align="auto"))
        demands, checked = [Demand(it) for it in aligner.readers], (range(len(wider.src.times)), range(0))
        observed.append(comparison.new_pass(wider).run(demands, comparison.progress.next_pass(), checked=checked))
        return None if any(side.in_doubt for side in observed[-1]) else aligner

    found = time_range.find_src_clip(
        pair, surveyed, is_misframed, error, constant=comparison.request.align == "constant"
    )
    if found is None:
        return _settled(comparison, _having_observed(plan, observed))
    return dataclasses.replace(plan, src_clip=(found.start, found.stop))


def _result(comparison: Comparison, pair: Pair, pairing: Pairing, cuts: Sequence[int], meters: Meters) -> Result:
    align = comparison.request.align
    metrics, scored, notices = meters.finish(len(pairing.matched))
    # A range would hide that the files differ in length.
    if align == "none" and pair.pvs.clip != WHOLE and len(pair.src.times) == len(pair.pvs.times):
        notices = length_notices(pair.src.whole_length, pair.pvs.whole_length) + notices
    told = time_range.events_in_files(pairing, pair)
    result = build_result(pair, align, told, comparison.backend.name, meters.all_equal, metrics)
    # Raw video that is misread still matches wherever its frames happen to start with the true ones.
    advice = raw_advice(pair.src.video, pair.pvs.video)
    warnings = [
        dataclasses.replace(it, message=it.message + advice) if it.code == "frames_foreign" else it
        for it in result.warnings + notices
    ]
    result = time_range.result_in_files(dataclasses.replace(result, warnings=warnings), pair)
    return with_spans(result, pair.pvs, pairing, cuts, scored)
