"""Chooses which frames a report holds, and decodes them."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.grouping import group_by
from framegauge.report.differences import frame_on_screen, widest_gaps
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.report.picture_budget import DecodedFrame, PictureBudget, WipeGroup
from framegauge.report.ranking import Rates
from framegauge.report.worst_frames import LEADING_METRICS, Moment, quality_metrics, worst_moments
from framegauge.result import Result
from framegauge.verdict import unranked_results
from framegauge.video.inputs import Input

CLIP_BYTES = 5_400_000
"""For the results and the pictures of one source. With plotly.js and our own code, that is under 8 MB."""
MOST_CLIPS = 3
"""More sources than this share their room."""
LEAST_PICTURE_BYTES = 1_500_000
"""However much the traces of a long video take."""
PIXELS = 3 * 1920 * 1080
"""What is decoded of the worst frames, and again of those where encodes differ most."""
NEEDED_PIXELS = 24 * 1920 * 1080
"""Likewise of the `pictured` worst frames; and of the one widest gap, so that a whole ladder can be wiped."""

WantedFrames = tuple[Hashable, list[tuple["ReportedResult", int]]]
"""A source and its frame; and results, each with the frame of its own to show there."""


@dataclass(frozen=True)
class ReportedResult:
    """A result, and what it was measured from."""

    index: int
    """Its place among the PVS, or its row of the summary."""
    result: Result
    src: Input
    pvs: Input
    request: Request
    name: str | None = field(default=None, kw_only=True)
    """With `rates`, for a PVS that is no row of a summary."""
    rates: Rates | None = field(default=None, kw_only=True)
    decoded: Callable[[Input], AbstractContextManager[Input]] = field(default=nullcontext, kw_only=True)
    """For a PVS that needs a decoder of its own."""

    @property
    def pixels(self) -> int:
        return self.result.alignment.area.width * self.result.alignment.area.height


@dataclass(frozen=True)
class Contents:
    results: list[dict[str, object]] = field(default_factory=list)
    pictures: list[str] = field(default_factory=list)
    """Results name them by their places here, so that a SRC frame is held once."""


def room_for(sources: int) -> int:
    return CLIP_BYTES * min(sources, MOST_CLIPS)


def report_contents(reported: Sequence[ReportedResult], warn: Callable[[str], None], pictured: int) -> Contents:
    """The first `pictured` results get a frame before any gets a second. A frame that fails to decode is left out."""
    worst = [worst_moments(one.result) for one in reported]
    sources, unranked = list(dict.fromkeys(one.src for one in reported)), _unranked(reported)
    gaps, moments = _where_they_differ(reported), _worst_frames(reported, worst, pictured)
    room = room_for(len(sources)) - sum(len(one.result.to_json()) for one in reported)
    budget = PictureBudget(max(room, LEAST_PICTURE_BYTES))
    shown = _decoded([*gaps, *moments], warn)
    budget.fill(
        _wipe_groups([*gaps[:1], *moments[:pictured]], shown), _wipe_groups([*moments[pictured:], *gaps[1:]], shown)
    )
    results: list[dict[str, object]] = []
    for one, own in zip(reported, worst, strict=True):
        results.append(
            {
                "index": one.index,
                "name": one.name,
                "result": one.result,
                "rates": one.rates,
                "source": sources.index(one.src),
                "unranked": unranked[one.index],
                "lead": next(iter(quality_metrics(one.result.metrics)), None),
                "worst": own,
                "frames": list(budget.frames.get(one.index, {}).values()),
            }
        )
    return Contents(results, list(budget.pictures))


def _by_source(reported: Sequence[ReportedResult]) -> list[list[ReportedResult]]:
    return list(group_by(sorted(reported, key=lambda one: one.index), lambda one: one.src).values())


def _unranked(reported: Sequence[ReportedResult]) -> dict[int, dict[str, str]]:
    """By each result's index, among all that the report holds of its source."""
    unranked: dict[int, dict[str, str]] = {}
    for group in _by_source(reported):
        reasons = unranked_results([one.result for one in group], [one.request.options["allow"] for one in group])
        unranked.update(zip((one.index for one in group), reasons, strict=True))
    return unranked


def _where_they_differ(reported: Sequence[ReportedResult]) -> list[WantedFrames]:
    """Every source's widest gap comes before any source's second widest."""
    turns = [(rank, group, gap) for group in _by_source(reported) for rank, gap in enumerate(_gaps(group))]
    wanted: list[WantedFrames] = []
    pixels = 0
    for count, (_, group, src_frame) in enumerate(sorted(turns, key=lambda turn: turn[0])):
        pixels += sum(one.pixels for one in group)
        if pixels > (PIXELS if count else NEEDED_PIXELS):
            break
        frames = ((one, frame_on_screen(one.result, src_frame)) for one in group)
        wanted.append(((group[0].src, src_frame), [(one, frame) for one, frame in frames if frame is not None]))
    return wanted


def _gaps(group: Sequence[ReportedResult]) -> Iterable[int]:
    results = [one.result for one in group]
    leading = list(quality_metrics(results[0].metrics).items())[:LEADING_METRICS]
    return dict.fromkeys(gap for key, metric in leading for gap in widest_gaps(results, key, metric))


def _worst_frames(
    reported: Sequence[ReportedResult], worst: Sequence[Sequence[Moment]], pictured: int
) -> list[WantedFrames]:
    """Every result's worst frame comes before any result's second worst."""
    wanted: list[WantedFrames] = []
    turns = sorted((rank, place) for place, moments in enumerate(worst) for rank in range(len(moments)))
    pixels = 0
    for count, (rank, place) in enumerate(turns):
        one, frame = reported[place], worst[place][rank].frame
        pixels += one.pixels
        if count and pixels > (NEEDED_PIXELS if count < pictured else PIXELS):
            break
        wanted.append(((one.src, one.result.alignment.src_frame[frame]), [(one, frame)]))
    return wanted


def _decoded(wanted: Sequence[WantedFrames], warn: Callable[[str], None]) -> dict[tuple[int, int], DecodedFrame]:
    """By a result's index and its frame."""
    every = [own for _, frames in wanted for own in frames]
    shown = {}
    for index, one in {one.index: one for one, _ in every}.items():
        plan = FramePlan.of(one.result, dict.fromkeys(frame for other, frame in every if other is one))
        try:
            with one.decoded(one.pvs) as pvs:
                pairs = measured_frames(one.src, pvs, one.request, plan)
        except InputError as error:
            warn(f"the report has no frames of {one.name or one.result.pvs.name}: {error}")
            continue
        for (frame, src_frame), pair in zip(plan.pairs, pairs, strict=True):
            shown[index, frame] = DecodedFrame(index, src_frame, plan.area, pair)
    return shown


def _wipe_groups(wanted: Sequence[WantedFrames], shown: Mapping[tuple[int, int], DecodedFrame]) -> list[WipeGroup]:
    """One for each moment."""
    keys: dict[Hashable, list[tuple[int, int]]] = {}
    for moment, frames in wanted:
        keys.setdefault(moment, []).extend((one.index, frame) for one, frame in frames)
    found = {moment: [shown[key] for key in dict.fromkeys(own) if key in shown] for moment, own in keys.items()}
    return [WipeGroup(moment, frames) for moment, frames in found.items() if frames]
