"""Reads a path as a viewer would: what was on screen for how long, and what went wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.align.pairing import NO_FRAME, Pairing
from framegauge.align.path import Path
from framegauge.align.runs import runs
from framegauge.align.tracks import Track
from framegauge.measure.meter import Context
from framegauge.result import Event
from framegauge_gpu import Array

LEAST_CADENCE_STEPS = 4
"""Fewer uneven steps are drops and freezes, unless the timestamps foretell them."""
CADENCE_GAP = 30
"""PVS frames of something else through which a cadence is still one event."""
SAME_CADENCE = 0.1
SAME_PACE = 0.02


@dataclass
class _Cadence:
    """A stretch of PVS frames at another rate."""

    start: int
    stop: int
    pace: float
    """SRC frames for each PVS frame: 1 where the rate is lowered by repeats."""
    ratio: float
    longest_step: int
    most_repeats: int
    uneven_steps: int


def read_path(context: Context, tracks: Sequence[Track], path: Path, foreign: Array) -> Pairing:
    """`foreign` marks the PVS frames that show nothing of the SRC. At least one frame on the path must not."""
    src_frames, count = len(context.src_times), len(path.frames)
    matched = np.where(foreign, NO_FRAME, path.frames)
    shown = np.flatnonzero(matched != NO_FRAME)
    first, stop = int(shown[0]), int(shown[-1]) + 1
    cadences = _cadences(tracks, path, first, stop)
    usual_step, usual_repeats = np.ones(count, np.int64), np.zeros(count, np.int64)
    for cadence in cadences:
        usual_step[cadence.start : cadence.stop] = cadence.longest_step
        usual_repeats[cadence.start : cadence.stop] = cadence.most_repeats
    showings = _showings(context, tracks, path, cadences, usual_step)
    clock = np.concatenate([[0], np.cumsum(showings)])

    # A picture is a SRC frame for as long as the PVS keeps showing it.
    fresh = np.diff(matched[shown], prepend=NO_FRAME - 1) != 0
    starts = shown[fresh]
    repeats = np.diff(np.append(np.flatnonzero(fresh), len(shown))) - 1
    latest = starts[np.searchsorted(starts, np.arange(first, stop), "right") - 1]
    advancing = np.full(count, NO_FRAME)
    advancing[first:stop] = np.minimum(matched[latest] + clock[first:stop] - clock[latest], src_frames - 1)

    events = [Event("rate_change", c.start, c.stop - c.start, int(path.frames[c.start]), c.ratio) for c in cadences]
    events += [Event("unmatched", first + a, b - a) for a, b in runs(matched[first:stop] == NO_FRAME)]
    frozen = repeats > usual_repeats[starts]
    events += [
        Event("freeze", int(start) + 1, int(frames), int(matched[start]))
        for start, frames in zip(starts[frozen], repeats[frozen], strict=True)
    ]
    events += _jumps(matched, starts, clock, usual_step, frozen)

    in_motion = _in_motion(matched, starts, usual_step, src_frames)
    idle = (clock[starts + repeats + 1] - clock[starts + usual_repeats[starts].clip(max=repeats) + 1]).sum()
    idle += showings[first:stop][matched[first:stop] == NO_FRAME].sum()
    return Pairing(
        src_frames=src_frames,
        matched=matched,
        advancing=advancing,
        showings=showings,
        coverage=in_motion / max(src_frames, in_motion + int(idle)),
        events=sorted(events, key=lambda event: event.pvs_frame),
    )


def _cadences(tracks: Sequence[Track], path: Path, first: int, stop: int) -> list[_Cadence]:
    """Stretches on a cadence's tracks, joined across changes of phase and across faults."""
    changes = (np.flatnonzero(np.diff(path.track[first:stop])) + first + 1).tolist()
    steps = np.diff(path.frames, prepend=0)
    steps[first] = 1
    known: dict[int, _Cadence] = {}
    found: list[_Cadence] = []
    for start, end in zip([first, *changes], [*changes, stop], strict=True):
        index = int(path.track[start])
        track = tracks[index]
        uneven = start + np.flatnonzero((steps[start:end] == track.steps[start:end]) & (steps[start:end] != 1))
        if not (track.cadence and len(uneven)):
            continue
        if not track.foreseen:
            start, end = int(uneven[0]), int(uneven[-1]) + 1
        if index not in known:
            known[index] = _whole_cadence(track)
        whole, weight = known[index], len(uneven) * (LEAST_CADENCE_STEPS if track.foreseen else 1)
        before = found[-1] if found else None
        if before and abs(before.ratio / whole.ratio - 1) < SAME_CADENCE and _close(path, before.stop, start):
            before.stop, before.uneven_steps = end, before.uneven_steps + weight
            before.longest_step = max(before.longest_step, whole.longest_step)
            before.most_repeats = max(before.most_repeats, whole.most_repeats)
        else:
            # The stretch starts with the picture that its first step leaves.
            start = max(start - 1, before.stop if before else first)
            found.append(_Cadence(start, end, whole.pace, whole.ratio, whole.longest_step, whole.most_repeats, weight))
    found = [cadence for cadence in found if cadence.uneven_steps >= LEAST_CADENCE_STEPS]
    if found and len(np.unique(path.frames[first : found[0].start])) <= 2 * LEAST_CADENCE_STEPS:
        found[0].start = first
    if found and len(np.unique(path.frames[found[-1].stop : stop])) <= 2 * LEAST_CADENCE_STEPS:
        found[-1].stop = stop
    return found


def _close(path: Path, stop: int, start: int) -> bool:
    return len(np.unique(path.frames[stop:start])) <= CADENCE_GAP


def _whole_cadence(track: Track) -> _Cadence:
    steps = np.minimum(track.steps[1:], track.stride)
    # A whole number of turns, so that 4 of every 5 gives 0.8 whatever the length.
    periods = (p for p in range(1, min(len(steps) // 2, 64) + 1) if np.array_equal(steps[p:], steps[:-p]))
    turn = steps[: next(periods, len(steps))]
    pace = max(float(turn.mean()), 1 / len(turn))
    ratio = (1 if turn.max() <= 1 else np.count_nonzero(turn) / len(turn)) / pace
    most_repeats = max((stop - start for start, stop in runs(steps == 0)), default=0)
    return _Cadence(0, len(steps), pace, float(ratio), track.stride, most_repeats, 0)


def _showings(
    context: Context, tracks: Sequence[Track], path: Path, cadences: Sequence[_Cadence], usual_step: Array
) -> Array:
    """Timestamps are believed only where the pictures bear them out."""
    following = np.append(path.frames[1:], NO_FRAME)
    steps = np.where(following == NO_FRAME, len(context.src_times), following) - path.frames
    steps[path.frames == NO_FRAME] = NO_FRAME
    periods = np.append(np.rint(np.diff(context.pvs_times) * context.pvs_fps), 1).astype(np.int64)
    showings = np.maximum(np.minimum(steps, periods), 1)
    holds = np.append(np.array([track.holds for track in tracks])[path.track[1:]], False)
    for cadence in cadences:
        if abs(cadence.pace - 1) > SAME_PACE:
            span = slice(cadence.start, cadence.stop)
            on_average = np.diff(np.ceil(np.arange(cadence.stop - cadence.start + 1) * cadence.pace - 1e-9))
            least = 0 if cadence.most_repeats else 1
            regular = (steps[span] >= least) & (steps[span] <= usual_step[span]) & ~holds[span]
            showings[span] = np.where(regular, steps[span], on_average * showings[span])
    return showings


def _jumps(matched: Array, starts: Array, clock: Array, usual_step: Array, frozen: Array) -> list[Event]:
    """Drops and rewinds. What passed unseen behind a freeze or a blackout is no drop as well."""
    before, after = starts[:-1], starts[1:]
    jumps, usual = matched[after] - matched[before], np.maximum(usual_step[before], usual_step[after])
    hidden = frozen[:-1] | (matched[after - 1] == NO_FRAME)
    excused = np.where(hidden, clock[after] - clock[before] + usual - 1, usual)
    events = []
    for index in np.flatnonzero((jumps > excused) | (jumps < 0)).tolist():
        jump, frame = int(jumps[index]), int(matched[after[index]])
        lost = jump - int(excused[index])
        kind, frames, src_frame = ("drop", lost, frame - lost) if jump > 0 else ("rewind", -jump, frame)
        events.append(Event(kind, int(after[index]), frames, src_frame))
    return events


def _in_motion(matched: Array, starts: Array, usual_step: Array, src_frames: int) -> int:
    """How many SRC frames are shown, or stood for by a neighbour at a lower rate."""
    frames, steps = matched[starts], np.maximum(usual_step[starts], usual_step[np.append(starts[1:], starts[-1])])
    begins = np.where(frames < steps, 0, frames)
    edges = np.bincount(begins, minlength=src_frames + 1)
    edges -= np.bincount(np.minimum(frames + steps, src_frames), minlength=src_frames + 1)
    return int(np.count_nonzero(np.cumsum(edges)[:src_frames]))
