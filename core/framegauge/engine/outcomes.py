"""Turns what the aligner and the meters found into a `Result`."""

import dataclasses
import math

import numpy as np

from framegauge.align.geometry.framing import picture_coverage
from framegauge.align.notices import pairing_notices
from framegauge.errors import FramegaugeError
from framegauge.measure.meter import Outcome
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.percentiles import percentiles_of
from framegauge.measure.schedule import Schedule
from framegauge.registry import Choice
from framegauge.result import RESULT_FORMAT, Alignment, Area, MetricResult, Notice, Result
from framegauge.text import percent
from framegauge.version import __version__
from framegauge.video.ignored import covering, ignored_share
from framegauge.video.pair import Pair
from framegauge_gpu import Array

WHOLE_PICTURE = 0.98


def metric_result(choice: Choice, outcome: Outcome, schedule: Schedule, pvs_frames: int) -> MetricResult:
    if not math.isfinite(outcome.score):
        raise FramegaugeError(f"{choice.key} gave {outcome.score} as its score")
    traces = {
        name: schedule.per_pvs_frame(np.asarray(trace, np.float64), pvs_frames)
        for name, trace in outcome.traces.items()
    }
    pooled = (outcome.traces if schedule.as_viewed else traces).get(choice.metric.main_trace, ())
    values = {**outcome.values, **percentiles_of(np.asarray(pooled, np.float64))}
    return MetricResult(
        score=float(outcome.score),
        options=dict(choice.options),
        notes=list(outcome.notes),
        values={name: _number(value) for name, value in values.items()},
        traces={name: _numbers(trace) for name, trace in traces.items()},
        windows=list(outcome.windows),
        series={name: _numbers(curve) for name, curve in outcome.series.items()},
    )


def build_result(
    pair: Pair, mode: str, pairing: Pairing, backend: str, all_equal: bool, metrics: dict[str, MetricResult]
) -> Result:
    overlap = pair.layout.overlap(pairing.dx, pairing.dy)
    left, top = pair.src_origin
    unmatched = np.flatnonzero(pairing.scored != pairing.matched)
    area = Area(left + max(int(pairing.dx), 0), top + max(int(pairing.dy), 0), overlap.width, overlap.height)
    measured_share = picture_coverage(pair.screen.in_src(area), pair.src.video)
    alignment = Alignment(
        mode=mode,
        src_frame=[None if frame == NO_FRAME else frame for frame in pairing.matched.tolist()],
        dx=int(pairing.dx),
        dy=int(pairing.dy),
        gain=float(pairing.gain),
        offset=float(pairing.offset),
        coverage=float(pairing.coverage),
        events=list(pairing.events),
        area=area,
        stand_ins=list(zip(unmatched.tolist(), pairing.scored[unmatched].tolist(), strict=True)),
        pvs_area=pair.pvs.recipe.crop,
        src_area=pair.src.recipe.crop,
        speed=pairing.speed,
        picture_coverage=measured_share,
        rate_coverage=float(pairing.rate_coverage),
        lower_rate=pairing.lower_rate,
        ignored=list(pair.ignored),
        ignored_share=ignored_share(pair.ignored, pair.screen.in_src(area)),
    )
    return Result(
        format=RESULT_FORMAT,
        version=__version__,
        backend=backend,
        identical=all_equal and pairing.frame_for_frame,
        src=pair.src.info,
        pvs=pair.pvs.info,
        conversions=pair.conversions,
        warnings=pair.warnings
        + pairing_notices(pairing)
        + _picture_notices(measured_share)
        + _overlay_notices(pair, pairing),
        alignment=alignment,
        metrics=metrics,
    )


def _picture_notices(coverage: float) -> list[Notice]:
    if coverage >= WHOLE_PICTURE:
        return []
    return [Notice("low_picture_coverage", f"the scores cover only {percent(coverage)} of the SRC's picture")]


def _overlay_notices(pair: Pair, pairing: Pairing) -> list[Notice]:
    if not pairing.overlays:
        return []
    (left, top), screen = pair.src_origin, pair.screen
    on_screen = (dataclasses.replace(area, x=area.x + left, y=area.y + top) for area in pairing.overlays)
    flags = " ".join(f"--ignore {covering(area, screen.shown, screen.stored)}" for area in on_screen)
    where = "one fixed area" if len(pairing.overlays) == 1 else f"{len(pairing.overlays)} fixed areas"
    message = f"most of the error lies in {where}; for a logo, a clock or subtitles, add {flags}"
    return [Notice("overlay", message)]


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _numbers(values: Array) -> list[float | None]:
    numbers = values.astype(np.float64).astype(object)
    numbers[~np.isfinite(values)] = None
    return list(numbers)
