"""Finds the SRC frames at which encodes differ most, so that a report can hold their pictures.

web/side-by-side/source-frames.js finds the same frames, for whichever anchor and metric a reader picks.
tests/dashboard/test_same_as_python.py holds the two together.
"""

from collections.abc import Sequence

import numpy as np

from framegauge.measure.metric import Metric
from framegauge.measure.pairing import NO_FRAME
from framegauge.report.worst_frames import MOMENTS
from framegauge.result import Result
from framegauge_gpu import Array


def widest_gaps(results: Sequence[Result], key: str, metric: Metric) -> list[int]:
    """Where any result's trace is furthest from the first one's, widest first. No one dip is listed twice."""
    scored = [result for result in results if key in result.metrics and metric.main_trace in result.metrics[key].traces]
    if len(scored) < 2:
        return []
    length = 1 + max(int(_scored_against(result).max()) for result in scored)
    anchor, *others = (_on_source_frames(result, key, metric, length) for result in scored)
    gaps = np.nan_to_num(np.abs(np.array(others) - anchor)).max(axis=0)
    span = len(np.trim_zeros(gaps))
    apart = max(1, int(min(2 * scored[0].src.fps, span / (2 * MOMENTS))))
    frames: list[int] = []
    while len(frames) < MOMENTS and gaps.any():
        frames.append(int(gaps.argmax()))
        gaps[max(frames[-1] - apart, 0) : frames[-1] + apart + 1] = 0
    return frames


def frame_on_screen(result: Result, src_frame: int) -> int | None:
    """The first PVS frame that shows `src_frame`, or else the one still on screen. None before the first."""
    against = _scored_against(result)
    latest = against[against <= src_frame].max(initial=NO_FRAME)
    return None if latest == NO_FRAME else int(np.argmax(against == latest))


def _scored_against(result: Result) -> Array:
    against = np.array([NO_FRAME if frame is None else frame for frame in result.alignment.src_frame])
    for frame, due in result.alignment.stand_ins:
        against[frame] = due
    return against


def _on_source_frames(result: Result, key: str, metric: Metric, length: int) -> Array:
    """A SRC frame that is shown more than once takes its worst value."""
    against, values = _scored_against(result), np.array(result.metrics[key].traces[metric.main_trace], np.float64)
    laid = np.full(length, np.nan)
    worse = np.fmin if metric.higher_is_better else np.fmax
    worse.at(laid, against[against != NO_FRAME], values[against != NO_FRAME])
    return laid
