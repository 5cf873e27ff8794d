"""Chooses which frames a report holds, and decodes them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.measure.metric import Metric
from framegauge.registry import all_metrics, metric_name
from framegauge.report.assets import data_url
from framegauge.report.differences import frame_on_screen, widest_gaps
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.report.moments import JUDGES, Moment, by_preference, worst_moments
from framegauge.report.pictures import pictures_of
from framegauge.report.ranking import Rates
from framegauge.result import Result
from framegauge.verdict import unranked_results
from framegauge.video.inputs import Input

PIXELS = 3 * 1920 * 1080
"""Of a report's worst frames, and again of those where encodes differ most. This many take about 20 MB."""
FIRST_GAP_PIXELS = 12 * 1920 * 1080
"""What the encodes' frames at the one widest gap may take, so that a whole ladder can still be wiped."""


@dataclass(frozen=True)
class Reported:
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
class Entries:
    results: list[dict[str, object]] = field(default_factory=list)
    pictures: list[str] = field(default_factory=list)
    """Results name them by their places here, so that a SRC frame is held once."""


def result_entries(reported: Sequence[Reported], warn: Callable[[str], None], least: int) -> Entries:
    """The first `least` get a frame whatever its size. Frames that cannot be decoded cost only themselves."""
    declared = {metric.name: metric for metric in all_metrics()}
    worst = [worst_moments(one.result, declared) for one in reported]
    sources = list(dict.fromkeys(one.src for one in reported))
    compared, unranked = _where_they_differ(reported, declared), _unranked(reported)
    places: dict[bytes, int] = {}
    results: list[dict[str, object]] = []
    for one, moments, own in zip(reported, worst, _allotted(reported, worst, least), strict=True):
        frames = list(dict.fromkeys([*own, *compared[one.index]]))
        try:
            pictured = _pictured(one, frames, places) if frames else []
        except InputError as error:
            warn(f"the report has no frames of {one.name or one.result.pvs.name}: {error}")
            pictured = []
        results.append(
            {
                "index": one.index,
                "name": one.name,
                "result": one.result,
                "rates": one.rates,
                "source": sources.index(one.src),
                "unranked": unranked[one.index],
                "lead": next(iter(by_preference(one.result.metrics, declared)), None),
                "worst": moments,
                "frames": pictured,
            }
        )
    return Entries(results, [data_url("image/png", png) for png in places])


def _by_source(reported: Sequence[Reported]) -> list[list[Reported]]:
    groups: dict[Input, list[Reported]] = {}
    for one in sorted(reported, key=lambda one: one.index):
        groups.setdefault(one.src, []).append(one)
    return list(groups.values())


def _unranked(reported: Sequence[Reported]) -> dict[int, dict[str, str]]:
    """By each result's index, among all that the report holds of its source."""
    unranked: dict[int, dict[str, str]] = {}
    for group in _by_source(reported):
        reasons = unranked_results([one.result for one in group], [one.request.options["allow"] for one in group])
        unranked.update(zip((one.index for one in group), reasons, strict=True))
    return unranked


def _where_they_differ(reported: Sequence[Reported], declared: Mapping[str, Metric]) -> dict[int, list[int]]:
    """Each result's frames, by its index. Every source's widest gap comes before any source's second widest."""
    turns = [(rank, group, gap) for group in _by_source(reported) for rank, gap in enumerate(_gaps(group, declared))]
    frames: dict[int, list[int]] = {one.index: [] for one in reported}
    pixels = 0
    for count, (_, group, src_frame) in enumerate(sorted(turns, key=lambda turn: turn[0])):
        pixels += sum(one.pixels for one in group)
        if pixels > (PIXELS if count else FIRST_GAP_PIXELS):
            break
        for one in group:
            if (frame := frame_on_screen(one.result, src_frame)) is not None:
                frames[one.index].append(frame)
    return frames


def _gaps(group: Sequence[Reported], declared: Mapping[str, Metric]) -> Iterable[int]:
    results = [one.result for one in group]
    keys = by_preference(results[0].metrics, declared)[:JUDGES]
    return dict.fromkeys(gap for key in keys for gap in widest_gaps(results, key, declared[metric_name(key)]))


def _allotted(reported: Sequence[Reported], worst: Sequence[Sequence[Moment]], least: int) -> list[list[int]]:
    """Every result's worst frame comes before any result's second worst."""
    frames: list[list[int]] = [[] for _ in reported]
    turns = sorted((rank, place) for place, moments in enumerate(worst) for rank in range(len(moments)))
    pixels = 0
    for count, (rank, place) in enumerate(turns):
        pixels += reported[place].pixels
        if pixels > PIXELS and count >= least:
            break
        frames[place].append(worst[place][rank].frame)
    return frames


def _pictured(one: Reported, frames: Sequence[int], places: dict[bytes, int]) -> list[dict[str, object]]:
    """Adds the pictures to `places`."""
    plan = FramePlan.of(one.result, frames)
    with one.decoded(one.pvs) as pvs:
        pairs = measured_frames(one.src, pvs, one.request, plan)
    return [
        {
            "frame": frame,
            "src_frame": src_frame,
            "pictures": {name: places.setdefault(png, len(places)) for name, png in pictures_of(pair).items()},
        }
        for (frame, src_frame), pair in zip(plan.pairs, pairs, strict=True)
    ]
