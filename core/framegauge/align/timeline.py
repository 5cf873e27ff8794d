"""Reads a path as a viewer would: what was on screen for how long, and what went wrong."""

from collections.abc import Sequence

import numpy as np

from framegauge.align.cadence import Cadence, find_cadences
from framegauge.align.path import Path
from framegauge.align.runs import runs
from framegauge.align.tracks import Track
from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.result import Event
from framegauge_gpu import Array

SAME_PACE = 0.02
SHORTEST_WAIT = 0.5
"""In seconds. Variable-rate video has shorter gaps in its timestamps, and a viewer sees a longer one as a freeze."""
LONGEST_SCORED_WAIT = 10.0
CLEARLY_WORSE = 1.5


def read_path(context: Context, tracks: Sequence[Track], path: Path, foreign: Array) -> Pairing:
    """`foreign` marks the PVS frames that show nothing of the SRC. At least one frame on the path must not."""
    src_frames, count = len(context.src_times), len(path.frames)
    matched = np.where(foreign, NO_FRAME, path.frames)
    shown = np.flatnonzero(matched != NO_FRAME)
    first, stop = int(shown[0]), int(shown[-1]) + 1
    cadences = find_cadences(tracks, path, first, stop)
    usual_step, usual_repeats = np.ones(count, np.int64), np.zeros(count, np.int64)
    for cadence in cadences:
        usual_step[cadence.start : cadence.stop] = cadence.longest_step
        # In a faster PVS, a frame between two SRC frames may pair with either.
        usual_repeats[cadence.start : cadence.stop] = cadence.most_repeats + (cadence.pace < 1 - SAME_PACE)
    showings = _showings(context, tracks, path, cadences, usual_step, usual_repeats)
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
    waits = _waits(context, matched)
    events += [Event("freeze", int(frame), int(waits[frame]), int(matched[frame])) for frame in np.flatnonzero(waits)]
    return Pairing(
        src_frames=src_frames,
        matched=matched,
        advancing=advancing,
        showings=showings + np.minimum(waits, round(LONGEST_SCORED_WAIT * context.src_fps)),
        coverage=in_motion / max(src_frames, in_motion + int(idle + waits.sum())),
        events=sorted(events, key=lambda event: event.pvs_frame),
    )


def showing_the_best(pairing: Pairing, errors: Array) -> Array:
    """`showings`, where a faster PVS has several frames to a SRC frame and some of them are real in-betweens."""
    showings = pairing.showings.copy()
    for start, holder in runs((showings == 0) & (pairing.matched != NO_FRAME)):
        best = start + int(errors[start:holder].argmin())
        same = holder < len(showings) and pairing.matched[best] == pairing.matched[holder]
        if same and errors[holder] > CLEARLY_WORSE * errors[best]:
            showings[best], showings[holder] = showings[holder], 0
    return showings


def _waits(context: Context, matched: Array) -> Array:
    """For how many SRC periods each frame is held by a gap in the timestamps that no missing frames explain."""
    due = np.maximum(np.diff(context.src_times[matched]), 1 / context.pvs_fps)
    late = np.diff(context.pvs_times) - due
    stalled = (late >= SHORTEST_WAIT) & (matched[:-1] != NO_FRAME) & (matched[1:] != NO_FRAME)
    return np.append(np.where(stalled, np.rint(late * context.src_fps), 0), 0).astype(np.int64)


def _showings(
    context: Context,
    tracks: Sequence[Track],
    path: Path,
    cadences: Sequence[Cadence],
    usual_step: Array,
    usual_repeats: Array,
) -> Array:
    """Timestamps are believed only where the pictures bear them out."""
    following = np.append(path.frames[1:], NO_FRAME)
    steps = np.where(following == NO_FRAME, len(context.src_times), following) - path.frames
    steps[path.frames == NO_FRAME] = NO_FRAME
    periods = np.append(np.rint(np.diff(context.pvs_times) * context.pvs_fps), 1).astype(np.int64)
    showings: Array = np.maximum(np.minimum(steps, periods), 1)
    holds = np.append(np.array([track.holds for track in tracks])[path.track[1:]], False)
    for start, stop in runs(steps == 0):
        holds[start : stop + 1] &= stop - start > usual_repeats[start]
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
