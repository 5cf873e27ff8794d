"""Metrics from other packages, which name them in the entry-point group `framegauge.metrics`."""

import functools
import importlib.metadata
import math
import re
from collections.abc import Callable, Mapping

import numpy as np

from framegauge.errors import InputError, NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric, Option, Options
from framegauge.measure.row_meter import RowMeter
from framegauge.video.frames import Frame

ENTRY_POINT_GROUP = "framegauge.metrics"

FrameScorer = Callable[..., float]


def frame_metric(
    *,
    summary: str | None = None,
    unit: str = "",
    range: tuple[float | None, float | None] = (None, None),
    higher_is_better: bool,
    options: Mapping[str, bool | int | float | str] | None = None,
) -> Callable[[FrameScorer], Metric]:
    """Make a metric of a function `(src, pvs, peak, **options) -> float` that scores one aligned pair of frames.

    `src` and `pvs` have the NumPy planes `y`, `cb` and `cr`, read-only, with samples from 0 to `peak`. The function
    is called from several threads at once. The metric takes its name, and its score is the mean over the frames;
    NaN leaves a frame out. `options` maps each option's name to its default.
    """

    def declare(scorer: FrameScorer) -> Metric:
        name = scorer.__name__
        described = summary or (scorer.__doc__ or name).strip().splitlines()[0]
        return Metric(
            name=name,
            summary=described,
            unit=unit,
            range=range,
            higher_is_better=higher_is_better,
            meter=lambda context, chosen: _FrameMeter(context, scorer, chosen),
            host_frames=True,
            values={"min": "Lowest score of a frame", "max": "Highest score of a frame"},
            traces={name: described},
            options=tuple(Option(key, type(value), value, key) for key, value in (options or {}).items()),
        )

    return declare


class _FrameMeter(RowMeter):
    def __init__(self, context: Context, scorer: FrameScorer, options: Options) -> None:
        super().__init__(context)
        self._scorer = scorer
        self._options = options

    def measure(self, batch: Batch) -> Measured:
        peak = batch.src.layout.peak
        pairs = zip(batch.src.frames, batch.pvs.frames, strict=True)
        scores = [self._scorer(_guarded(src), _guarded(pvs), peak, **self._options) for src, pvs in pairs]
        return {"scores": np.array(scores, np.float64)}

    def finish(self) -> Outcome:
        scores = self.collected("scores")
        known = scores[~np.isnan(scores)]
        if not len(known) or not math.isfinite(known.mean()):
            raise NotApplicableError("it gave an infinite value, or no value for any frame")
        return Outcome(known.mean(), {"min": known.min(), "max": known.max()}, {self._scorer.__name__: scores})


def _guarded(frame: Frame) -> Frame:
    """The planes belong to the decoder, and the other metrics read them too."""
    views = [plane.view() for plane in frame]
    for view in views:
        view.flags.writeable = False
    return Frame(*views)


@functools.cache
def plugin_entry_points() -> dict[str, importlib.metadata.EntryPoint]:
    points = importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point for point in points if re.fullmatch(r"[a-z][a-z0-9_]*", point.name)}


def load_plugin(name: str) -> Metric:
    point = plugin_entry_points()[name]
    try:
        metric = point.load()
    except Exception as error:
        raise InputError(f"the plug-in metric {name} ({point.value}) failed to load: {error}") from error
    if not isinstance(metric, Metric) or metric.name != name:
        raise InputError(f"the plug-in {point.value} is not a function called {name} under @framegauge.frame_metric")
    return metric
