"""Finds where a path keeps to another frame rate, so that hundreds of drops or repeats become one event."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.align.runs import runs
from framegauge.align.time.cadences import Track
from framegauge.align.time.path import Path

# A beat is a skip, or a repeat where there are no skips. Frames lost at random also fall into a few beats.
BEATS_IN_A_ROW = 3
BEATS_IN_ALL = 7
GAP_PICTURES = 30
"""Through how many pictures of something else a cadence is still one event."""
EDGE_PICTURES = 8
"""A cadence this near to an end of the video reaches it."""
SAME_RATIO = 0.1


@dataclass(frozen=True)
class Cadence:
    """A stretch of PVS frames at another rate."""

    start: int
    stop: int
    pace: float
    """SRC frames for each PVS frame: 1 where the rate is lowered by repeats."""
    ratio: float
    longest_step: int
    most_repeats: int
    beats: int


def find_cadences(tracks: Sequence[Track], path: Path, first: int, stop: int) -> list[Cadence]:
    """Between PVS frames `first` and `stop`, joined across changes of phase and across faults."""

    def pictures(start: int, stop: int) -> int:
        return len(np.unique(path.frames[start:stop]))

    joined: list[Cadence] = []
    for cadence in _stretches(tracks, path, first, stop):
        if not joined:
            joined.append(cadence)
            continue
        before = joined[-1]
        gap = min(GAP_PICTURES, max(before.stop - before.start, cadence.stop - cadence.start))
        if abs(before.ratio / cadence.ratio - 1) < SAME_RATIO and pictures(before.stop, cadence.start) <= gap:
            joined[-1] = _join(before, cadence)
        else:
            joined.append(dataclasses.replace(cadence, start=max(cadence.start, before.stop)))
    found = [c for c in joined if c.beats >= BEATS_IN_ALL or c.stop - c.start > (stop - first) / 2]
    if found and pictures(first, found[0].start) <= EDGE_PICTURES:
        found[0] = dataclasses.replace(found[0], start=first)
    if found and pictures(found[-1].stop, stop) <= EDGE_PICTURES:
        found[-1] = dataclasses.replace(found[-1], stop=stop)
    return found


def _stretches(tracks: Sequence[Track], path: Path, first: int, stop: int) -> Iterator[Cadence]:
    """Each stay on one cadence's track. One that the timestamps predict needs no more than a beat."""
    changes = (np.flatnonzero(np.diff(path.track[first:stop])) + first + 1).tolist()
    steps = np.diff(path.frames, prepend=0)
    steps[first] = 1
    whole = functools.cache(_whole_cadence)
    for start, end in zip([first, *changes], [*changes, stop], strict=True):
        track = tracks[path.track[start]]
        uneven = start + np.flatnonzero((steps[start:end] == track.steps[start:end]) & (steps[start:end] != 1))
        if not (track.cadence and len(uneven)):
            continue
        beats = BEATS_IN_ALL if track.predicted else int(np.count_nonzero(steps[uneven] > 1)) or len(uneven)
        if not track.predicted:
            start, end = int(uneven[0]), int(uneven[-1]) + 1
        if beats >= BEATS_IN_A_ROW:
            # It starts with the picture that its first step leaves.
            yield dataclasses.replace(whole(track), start=max(start - 1, first), stop=end, beats=beats)


def _join(before: Cadence, after: Cadence) -> Cadence:
    return dataclasses.replace(
        before,
        stop=after.stop,
        longest_step=max(before.longest_step, after.longest_step),
        most_repeats=max(before.most_repeats, after.most_repeats),
        beats=before.beats + after.beats,
    )


def _whole_cadence(track: Track) -> Cadence:
    steps = np.minimum(track.steps[1:], track.stride)
    # Over one turn, so that 4 of every 5 gives 0.8 whatever the length.
    periods = (p for p in range(1, min(len(steps) // 2, 64) + 1) if np.array_equal(steps[p:], steps[:-p]))
    turn = steps[: next(periods, len(steps))]
    pace = max(float(turn.mean()), 1 / len(turn))
    ratio = (1 if turn.max() <= 1 else np.count_nonzero(turn) / len(turn)) / pace
    most_repeats = max((stop - start for start, stop in runs(steps == 0)), default=0)
    return Cadence(0, len(steps), pace, float(ratio), track.stride, most_repeats, 0)
