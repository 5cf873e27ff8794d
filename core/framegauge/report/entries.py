"""Chooses which frames a report holds, and decodes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.registry import all_metrics
from framegauge.report.assets import data_url
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.report.moments import Moment, worst_moments
from framegauge.report.pictures import pictures_of
from framegauge.result import Result
from framegauge.video.inputs import Input

PIXELS = 3 * 1920 * 1080
"""Of all the frames in a report. They are lossless, and this many take about 20 MB."""


@dataclass(frozen=True)
class Reported:
    """A result, and what it was measured from."""

    index: int
    """Its place among the PVS, or its row of the summary."""
    result: Result
    src: Input
    pvs: Input
    request: Request


def result_entries(reported: Sequence[Reported], warn: Callable[[str], None], least: int) -> list[dict[str, object]]:
    """The first `least` get a frame whatever its size. Frames that cannot be decoded cost only themselves."""
    declared = {metric.name: metric for metric in all_metrics()}
    worst = [worst_moments(one.result, declared) for one in reported]
    entries: list[dict[str, object]] = []
    for one, moments, frames in zip(reported, worst, _allotted(reported, worst, least), strict=True):
        try:
            pictured = _pictured(one, frames) if frames else []
        except InputError as error:
            warn(f"the report has no frames of {one.result.pvs.name}: {error}")
            pictured = []
        entries.append({"index": one.index, "result": one.result, "worst": moments, "frames": pictured})
    return entries


def _allotted(reported: Sequence[Reported], worst: Sequence[Sequence[Moment]], least: int) -> list[list[int]]:
    """Every result's worst frame comes before any result's second worst."""
    frames: list[list[int]] = [[] for _ in reported]
    turns = sorted((rank, place) for place, moments in enumerate(worst) for rank in range(len(moments)))
    pixels = 0
    for count, (rank, place) in enumerate(turns):
        area = reported[place].result.alignment.area
        pixels += area.width * area.height
        if pixels > PIXELS and count >= least:
            break
        frames[place].append(worst[place][rank].frame)
    return frames


def _pictured(one: Reported, frames: Sequence[int]) -> list[dict[str, object]]:
    plan = FramePlan.of(one.result, frames)
    return [
        {
            "frame": frame,
            "src_frame": src_frame,
            "pictures": {name: data_url("image/png", png) for name, png in pictures_of(pair).items()},
        }
        for (frame, src_frame), pair in zip(
            plan.pairs, measured_frames(one.src, one.pvs, one.request, plan), strict=True
        )
    ]
