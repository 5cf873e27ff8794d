"""Finds the frames of a result that are most worth looking at."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from framegauge.measure.metric import Metric
from framegauge.result import Result

MOMENTS = 6
# Those whose single frames agree best with viewers come first.
PREFERRED = ("vmaf", "pevq", "psytechnics", "opvq", "ms_ssim", "ssim", "psnr")
NOT_QUALITY = ("siti",)


@dataclass(frozen=True)
class Moment:
    """A PVS frame at which a metric's main trace is at its worst."""

    frame: int
    metric: str
    trace: str
    value: float


def by_preference(names: Iterable[str], declared: Mapping[str, Metric]) -> list[str]:
    """Those of `names` that say how good a video is, the most telling first."""
    known = [name for name in names if name in declared and name not in NOT_QUALITY]
    return sorted(known, key=lambda name: PREFERRED.index(name) if name in PREFERRED else len(PREFERRED))


def worst_moments(result: Result, declared: Mapping[str, Metric]) -> list[Moment]:
    """Worst first, by one metric, and far enough apart that one dip is not listed twice."""
    found: list[list[Moment]] = []
    for name in by_preference(result.metrics, declared):
        trace = next(iter(declared[name].traces), "")
        values = np.array(result.metrics[name].traces.get(trace, []), np.float64)
        if np.isnan(values).all():
            continue
        goodness = values if declared[name].higher_is_better else -values
        apart = max(1, min(round(2 * result.pvs.fps), len(values) // (2 * MOMENTS)))
        moments: list[Moment] = []
        best, left = np.nanmax(goodness), goodness.copy()
        while len(moments) < MOMENTS and (left < best).any():
            frame = int(np.nanargmin(left))
            moments.append(Moment(frame, name, trace, float(values[frame])))
            left[max(frame - apart, 0) : frame + apart + 1] = np.nan
        if moments:
            return moments
        # A trace that sits at one end of its scale says nothing of where; another may.
        first = int(np.nanargmin(goodness))
        found.append([Moment(first, name, trace, float(values[first]))])
    return found[0] if found and not result.identical else []
