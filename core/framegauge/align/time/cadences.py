"""The regular ways in which a PVS may move through its SRC. Keeping to one is a single hypothesis."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.measure.meter import Context
from framegauge.measure.runs import runs
from framegauge.video.files.timing import CLOCK_ROUNDING
from framegauge_gpu import Array

Pattern = tuple[int, ...]

COMMON_PATTERNS: tuple[Pattern, ...] = ((2,), (0, 2), (1, 1, 1, 2), (1, 1, 1, 0, 2), (1, 1, 1, 1, 0, 2))
"""60 to 30 and 30 to 24 fps, by fewer frames and by repeats, and 30 to 25 by repeats."""
LONGEST_PATTERN = 30  # frames: a conversion between whole rates of up to 30 fps repeats within a second
SPARSEST_PATTERN = 8  # a viewer sees faults that are more frames apart as drops or freezes, however regular
LEARNT_PATTERNS = 3  # each adds a row to the search for each of its phases
CLOCK_PHASES = 12  # enough for each rounding of the usual ratios, such as 24 to 25 or 30, to be among them
SAME_RATE = 0.0005  # half the difference between 24 and 23.976 fps
UNEVEN_GAP = 0.25  # of a period. Jitter is less, so frames that come so early or late are of variable rate.


@dataclass(frozen=True, eq=False)
class Cadence:
    steps: Array
    """For each PVS frame, how many SRC frames on from the frame before it."""
    changes_rate: bool = False
    """Whether steps other than 1 are a change of rate, rather than faults."""
    predicted: bool = False
    """Whether the files themselves suggest it: frame for frame, or as the timestamps say."""

    @property
    def holds(self) -> bool:
        return not self.steps.any()

    @functools.cached_property
    def stride(self) -> int:
        """Its longest regular step. A gap in the timestamps is none."""
        moves = self.steps[self.steps > 0]
        if not (self.changes_rate and len(moves)):
            return 1
        return int(moves[moves <= np.median(moves) + 1].max())


def predicted_cadences(context: Context) -> list[Cadence]:
    """The likeliest first. That one gives the pairing under which the metrics start to measure."""
    src_period, pvs_period = 1 / context.src_fps, 1 / context.pvs_fps
    src_times, pvs_times = unrounded(context.src_times, src_period), unrounded(context.pvs_times, pvs_period)
    rates_differ = abs(pvs_period / src_period - 1) > SAME_RATE
    src_varies = bool((np.abs(np.diff(src_times) / src_period - 1) > UNEVEN_GAP).any())
    # Converters differ in how they round. The first phase is that of FFmpeg's `fps` filter. None falls on a tie.
    phases = [0.499 * pvs_period, *((np.arange(CLOCK_PHASES) + 0.1) / CLOCK_PHASES * src_period)]
    timed = []
    for phase in phases if rates_differ else phases[:1]:
        steps = _steps_by_time(src_times, src_period, pvs_times, phase)
        changes_rate = rates_differ or src_varies or any(span > len(steps) / 2 for span in _patterns(steps).values())
        timed.append(Cadence(steps, changes_rate, predicted=True))
    frame_for_frame = Cadence(np.ones(len(pvs_times), np.int32), predicted=True)
    durations = (src_times[-1] + src_period) / (pvs_times[-1] + pvs_period)
    by_time = abs(math.log(durations)) < abs(math.log(len(src_times) / len(pvs_times))) / 2
    return distinct([timed[0], frame_for_frame, *timed] if by_time else [frame_for_frame, *timed])


def unrounded(times: Array, period: float) -> Array:
    """Whole periods, where a container has only rounded them to milliseconds."""
    whole: Array = np.rint(times / period) * period
    return whole if np.abs(whole - times).max() < CLOCK_ROUNDING else times


def _steps_by_time(src_times: Array, src_period: float, pvs_times: Array, phase: float) -> Array:
    """To the last SRC frame that is due `phase` seconds after each PVS frame."""
    frames = np.searchsorted(src_times, pvs_times + phase, "right") - 1
    # Past its end the SRC's clock runs on, for a PVS that starts with frames of its own. 0.9 allows for rounding.
    overrun = (pvs_times - src_times[-1]) / src_period
    frames += np.where(overrun > 0.9, overrun + phase / src_period, 0).clip(max=2**30).astype(np.int64)
    return np.diff(frames, prepend=frames[0] - 1).astype(np.int32)


def frames_on(cadence: Cadence) -> Array:
    """The SRC frames of a PVS that keeps to `cadence` from the start. They may run past the SRC's end."""
    frames: Array = np.cumsum(cadence.steps, dtype=np.int64) - cadence.steps[0]
    return frames


def pattern_cadences(patterns: Iterable[Pattern], frames: int) -> Iterator[Cadence]:
    """Each pattern in each of its phases."""
    for pattern in patterns:
        steps = np.resize(np.array(pattern, np.int32), frames + len(pattern))
        for phase in range(len(pattern)):
            yield Cadence(steps[phase : phase + frames], changes_rate=any(pattern))


def all_cadences(predicted: list[Cadence], best_frames: Array) -> list[Cadence]:
    """Also a freeze, the common cadences, and any that shows in each PVS frame's best match."""
    learnt = [pattern for pattern, _ in _patterns(np.diff(best_frames)).most_common(LEARNT_PATTERNS)]
    return distinct([*predicted, *pattern_cadences([(0,), *COMMON_PATTERNS, *learnt], len(best_frames))])


def _patterns(steps: Array) -> Counter[Pattern]:
    """Runs of steps that come three times in a row, and how many frames they span."""
    found: Counter[Pattern] = Counter()
    if (steps == 1).all():
        return found
    for period in range(1, min(LONGEST_PATTERN, len(steps) // 3) + 1):
        breaks = np.concatenate([[0], np.cumsum(steps[period:] != steps[:-period])])
        thrice = breaks[2 * period :] == breaks[: -2 * period]
        for start, stop in runs(thrice):
            pattern = tuple(steps[start : start + period].tolist())
            turns = {pattern[turn:] + pattern[:turn] for turn in range(period)}
            dense = (period - pattern.count(1)) * SPARSEST_PATTERN >= period
            if len(turns) == period and dense and min(pattern) >= 0 and any(pattern):
                found[min(turns)] += stop - start + 3 * period - 1
    return found


def distinct(cadences: Iterable[Cadence]) -> list[Cadence]:
    kept: list[Cadence] = []
    for cadence in cadences:
        if not any(np.array_equal(other.steps[1:], cadence.steps[1:]) for other in kept):
            kept.append(cadence)
    return kept
