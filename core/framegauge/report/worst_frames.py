"""Finds the frames of a result that are most worth looking at."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from framegauge.measure.metric import Metric
from framegauge.registry import installed_metric
from framegauge.result import Result
from framegauge_gpu import Array

MOMENTS = 6
LEADING_METRICS = 2
# The traces of dmos and PEVQ see freezes, and those of dmos and VMAF see coding at full size.
PREFERRED = ("dmos", "pevq", "vmaf", "psytechnics", "opvq", "ms_ssim", "ssim", "psnr")
NOT_QUALITY = ("siti",)


@dataclass(frozen=True)
class Moment:
    """A PVS frame at which a metric's main trace is at its worst."""

    frame: int
    metric: str
    trace: str
    value: float


def quality_metrics(keys: Iterable[str]) -> dict[str, Metric]:
    """Those of a result's `keys` that say how good a video is, the most telling first."""
    known = {key: metric for key in keys if (metric := installed_metric(key)) and metric.name not in NOT_QUALITY}
    ranks = {name: rank for rank, name in enumerate(PREFERRED)}
    return dict(sorted(known.items(), key=lambda item: ranks.get(item[1].name, len(ranks))))


def worst_moments(result: Result) -> list[Moment]:
    """The two most telling metrics pick in turn, worst first. No dip or freeze is listed twice."""
    traces = [_MainTrace(key, metric, result) for key, metric in quality_metrics(result.metrics).items()]
    traces = [trace for trace in traces if not np.isnan(trace.goodness).all()]
    # A trace that sits at one end of its scale says nothing of where.
    varying = [trace for trace in traces if trace.below_best.any()][:LEADING_METRICS]
    if not varying:
        return [trace.worst_of(~np.isnan(trace.goodness)) for trace in traces[:1] if not result.identical]
    is_free = np.ones(len(result.alignment.src_frame), bool)
    moments: list[Moment] = []
    for trace in varying * MOMENTS:
        if len(moments) < MOMENTS and (left := trace.below_best & is_free).any():
            moments.append(trace.worst_of(left))
            is_free[_surroundings(moments[-1].frame, result)] = False
    return moments


class _MainTrace:
    def __init__(self, key: str, metric: Metric, result: Result) -> None:
        self._name, self._trace_name = key, metric.main_trace
        self._values = np.array(result.metrics[key].traces.get(self._trace_name, []), np.float64)
        self.goodness = self._values if metric.higher_is_better else -self._values

    @property
    def below_best(self) -> Array:
        frames: Array = self.goodness < np.nanmax(self.goodness)
        return frames

    def worst_of(self, frames: Array) -> Moment:
        frame = int(np.where(frames, self.goodness, np.inf).argmin())
        return Moment(frame, self._name, self._trace_name, float(self._values[frame]))


def _surroundings(frame: int, result: Result) -> slice:
    apart = max(1, min(round(2 * result.pvs.fps), len(result.alignment.src_frame) // (2 * MOMENTS)))
    first, stop = frame - apart, frame + apart + 1
    for event in result.alignment.events:
        # A freeze's `pvs_frame` is the first repeat, and the frame that it holds looks the same.
        began, ended = event.pvs_frame - (event.kind == "freeze"), event.pvs_frame + event.frames
        if event.kind in ("freeze", "unmatched") and began <= frame < ended:
            first, stop = min(first, began), max(stop, ended)
    return slice(max(first, 0), stop)
