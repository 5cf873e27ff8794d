"""Finds the frames of a result that are most worth looking at."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from framegauge.measure.metric import Metric
from framegauge.registry import installed_metric
from framegauge.result import Result
from framegauge_gpu import Array

MOMENTS = 6
JUDGES = 2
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
    judges = [_Judge(key, metric, result) for key, metric in quality_metrics(result.metrics).items()]
    judges = [judge for judge in judges if not np.isnan(judge.goodness).all()]
    # A trace that sits at one end of its scale says nothing of where.
    telling = [judge for judge in judges if judge.faulted.any()][:JUDGES]
    if not telling:
        return [judge.worst_of(~np.isnan(judge.goodness)) for judge in judges[:1] if not result.identical]
    is_free = np.ones(len(result.alignment.src_frame), bool)
    moments: list[Moment] = []
    for judge in telling * MOMENTS:
        if len(moments) < MOMENTS and (left := judge.faulted & is_free).any():
            moments.append(judge.worst_of(left))
            is_free[_surroundings(moments[-1].frame, result)] = False
    return moments


class _Judge:
    def __init__(self, key: str, metric: Metric, result: Result) -> None:
        self._name, self._trace = key, metric.main_trace
        self._values = np.array(result.metrics[key].traces.get(self._trace, []), np.float64)
        self.goodness = self._values if metric.higher_is_better else -self._values

    @property
    def faulted(self) -> Array:
        worse_than_the_best: Array = self.goodness < np.nanmax(self.goodness)
        return worse_than_the_best

    def worst_of(self, frames: Array) -> Moment:
        frame = int(np.where(frames, self.goodness, np.inf).argmin())
        return Moment(frame, self._name, self._trace, float(self._values[frame]))


def _surroundings(frame: int, result: Result) -> slice:
    apart = max(1, min(round(2 * result.pvs.fps), len(result.alignment.src_frame) // (2 * MOMENTS)))
    first, stop = frame - apart, frame + apart + 1
    for event in result.alignment.events:
        # A freeze's `pvs_frame` is the first repeat, and the frame that it holds looks the same.
        began, ended = event.pvs_frame - (event.kind == "freeze"), event.pvs_frame + event.frames
        if event.kind in ("freeze", "unmatched") and began <= frame < ended:
            first, stop = min(first, began), max(stop, ended)
    return slice(max(first, 0), stop)
