"""Finds where a path keeps to another frame rate, so that hundreds of drops or repeats become one event."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.align.time.cadences import Cadence
from framegauge.align.time.path import Path
from framegauge.measure.runs import runs

# A beat is a skip, or a repeat where there are no skips.
BEATS_IN_A_ROW = 3  # the fewest that show a regular spacing
BEATS_IN_ALL = 7  # frames that are lost at random also fall into a few beats
GAP_PICTURES = 30  # a fault of about a second does not end a change of rate
EDGE_PICTURES = 8  # a change this near to an end of the video reaches it, since its beats are at most so far apart
SAME_RATIO = 0.1  # near cadences, such as 4 of 5 and 5 of 6, fit parts of one conversion equally well


@dataclass(frozen=True)
class RateChange:
    """A range of PVS frames at another rate."""

    start: int
    stop: int
    pace: float
    """SRC frames for each PVS frame: 1 where the rate is lowered by repeats."""
    ratio: float
    longest_step: int
    most_repeats: int
    beats: int


def find_rate_changes(cadences: Sequence[Cadence], path: Path, first: int, stop: int) -> list[RateChange]:
    """Between PVS frames `first` and `stop`, joined across changes of phase and across faults."""

    def pictures(start: int, stop: int) -> int:
        return len(np.unique(path.frames[start:stop]))

    stays = _stays(cadences, path, first, stop)
    joined = list(itertools.islice(stays, 1))
    for change in stays:
        before = joined[-1]
        gap = min(GAP_PICTURES, max(before.stop - before.start, change.stop - change.start))
        if abs(before.ratio / change.ratio - 1) < SAME_RATIO and pictures(before.stop, change.start) <= gap:
            joined[-1] = _join(before, change)
        else:
            joined.append(dataclasses.replace(change, start=max(change.start, before.stop)))
    found = [c for c in joined if c.beats >= BEATS_IN_ALL or c.stop - c.start > (stop - first) / 2]
    if found and pictures(first, found[0].start) <= EDGE_PICTURES:
        found[0] = dataclasses.replace(found[0], start=first)
    if found and pictures(found[-1].stop, stop) <= EDGE_PICTURES:
        found[-1] = dataclasses.replace(found[-1], stop=stop)
    return found


def _stays(cadences: Sequence[Cadence], path: Path, first: int, stop: int) -> Iterator[RateChange]:
    """Each stay on one cadence. One that the timestamps predict needs no more than a beat."""
    edges = (np.flatnonzero(np.diff(path.cadence[first:stop])) + first + 1).tolist()
    steps = np.diff(path.frames, prepend=0)
    steps[first] = 1
    whole = functools.cache(_whole_rate_change)
    for start, end in zip([first, *edges], [*edges, stop], strict=True):
        cadence = cadences[path.cadence[start]]
        uneven = start + np.flatnonzero((steps[start:end] == cadence.steps[start:end]) & (steps[start:end] != 1))
        if not (cadence.changes_rate and len(uneven)):
            continue
        beats = BEATS_IN_ALL if cadence.predicted else int(np.count_nonzero(steps[uneven] > 1)) or len(uneven)
        if not cadence.predicted:
            start, end = int(uneven[0]), int(uneven[-1]) + 1
        if beats >= BEATS_IN_A_ROW:
            # It starts with the picture that its first step leaves.
            yield dataclasses.replace(whole(cadence), start=max(start - 1, first), stop=end, beats=beats)


def _join(before: RateChange, after: RateChange) -> RateChange:
    return dataclasses.replace(
        before,
        stop=after.stop,
        longest_step=max(before.longest_step, after.longest_step),
        most_repeats=max(before.most_repeats, after.most_repeats),
        beats=before.beats + after.beats,
    )


def _whole_rate_change(cadence: Cadence) -> RateChange:
    steps = np.minimum(cadence.steps[1:], cadence.stride)
    # Over one turn, so that 4 of every 5 gives 0.8 whatever the length.
    periods = (p for p in range(1, min(len(steps) // 2, 64) + 1) if np.array_equal(steps[p:], steps[:-p]))
    turn = steps[: next(periods, len(steps))]
    pace = max(float(turn.mean()), 1 / len(turn))
    ratio = (1 if turn.max() <= 1 else np.count_nonzero(turn) / len(turn)) / pace
    most_repeats = max((stop - start for start, stop in runs(steps == 0)), default=0)
    return RateChange(0, len(steps), pace, float(ratio), cadence.stride, most_repeats, 0)
