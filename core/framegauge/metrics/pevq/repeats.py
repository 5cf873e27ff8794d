"""The frame-repeat indicator: J.247 B.1.11."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from framegauge.measure.runs import starts_and_lengths
from framegauge_gpu import Array

UNNOTICED_SECONDS = 0.5
REPEAT_SHARE, SKIP_SHARE = 0.7981483, 0.2018517
CONNECTED_WEIGHT, SEPARATE_WEIGHT = 1.9515, 2.2288


class Run(NamedTuple):
    """An entry of MatchInfo: one SRC picture's time on screen, in the SRC's frame periods."""

    start: int
    repeat: int
    """How often it was shown: 1 when nothing froze."""
    skip: int
    """How many SRC frames were left out after it."""


def frame_repeat(matching: Array, windows: Sequence[slice], fps: float) -> tuple[list[float], Array]:
    """Each window's indicator, and the degradation under way at each step. A run belongs to the window it starts in.

    `matching` is MatchingPictureIndex: the SRC frame on screen at each step.
    """
    runs = runs_of(matching)
    starts = [run.start for run in runs]
    margin = UNNOTICED_SECONDS * fps
    indicators, trace = [], np.zeros(len(matching))
    for window in windows:
        first, stop = np.searchsorted(starts, (window.start, window.stop))
        irregular = anomalous(runs[first:stop], window.stop - window.start)
        noticed = [run for run in irregular if margin < run.start < len(matching) - margin]
        indicators.append(indicator_of(noticed, fps))
        for run in noticed:
            trace[run.start : run.start + run.repeat] = degradation(run, fps)
    return indicators, trace


def runs_of(matching: Array) -> list[Run]:
    """J.247 B.1.11.3, with the last run too."""
    starts, repeats = starts_and_lengths(np.diff(matching))
    skips = np.maximum(np.append(np.diff(matching[starts]) - 1, 0), 0)
    return [Run(*run) for run in zip(starts.tolist(), repeats.tolist(), skips.tolist(), strict=True)]


def anomalous(runs: Sequence[Run], steps: int) -> list[Run]:
    """J.247 (B-91 to B-93): the repeats and skips that are not part of a regular cadence."""
    frequent = {kind: count for kind, count in Counter((run.repeat, run.skip) for run in runs).items() if count > 3}
    by_length: Counter[int] = Counter()
    for (repeat, _), count in frequent.items():
        by_length[repeat] += count
    regular = {(repeat, skip) for repeat, skip in frequent if by_length[repeat] > 15 * steps // (100 * repeat)}
    regular.add((1, 0))  # plain playback, however little of it there is
    return [run for run in runs if (run.repeat, run.skip) not in regular]


def connected_groups(runs: Sequence[Run], fps: float) -> list[list[Run]]:
    """J.247 B.1.11.4: runs that follow so closely that they are seen as one disturbance."""
    groups: list[list[Run]] = []
    length = reach = 0
    for run in runs:
        if run.start >= reach:
            groups.append([])
            length = 0
        groups[-1].append(run)
        length += run.repeat
        reach = run.start + run.repeat + min(length, math.floor(fps))
    return groups


def indicator_of(runs: Sequence[Run], fps: float) -> float:
    """J.247 B.1.11.5 and (B-94)."""
    groups = connected_groups(runs, fps)
    each = (sorted_weight_sum((degradation(run, fps) for run in group), CONNECTED_WEIGHT) for group in groups)
    return sorted_weight_sum(each, SEPARATE_WEIGHT)


def degradation(run: Run, fps: float) -> float:
    """J.247 B.1.11.5."""
    return REPEAT_SHARE * mos_degradation(run.repeat / fps) + SKIP_SHARE * mos_degradation(run.skip / fps)


def mos_degradation(seconds: float) -> float:
    """J.247 (B-90)."""
    if seconds <= 0.04:
        return 0.0
    logarithm = math.log(25 * seconds)
    return 0.0562 * logarithm**2 + 0.1918 * logarithm + 0.2548


def sorted_weight_sum(values: Iterable[float], weight: float) -> float:
    """J.247 (B-89), with max for the printed min."""
    return math.fsum(value * max(0.125, weight**-rank) for rank, value in enumerate(sorted(values, reverse=True)))
