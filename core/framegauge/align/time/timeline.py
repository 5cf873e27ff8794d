"""Reads a path as a viewer would: what was on screen for how long, and what went wrong."""

from collections.abc import Sequence

import numpy as np

from framegauge.align.signatures import CLEARLY_WORSE
from framegauge.align.time.cadences import UNEVEN_GAP, Cadence
from framegauge.align.time.duplicates import Duplicates
from framegauge.align.time.path import Path
from framegauge.align.time.rate_changes import RateChange, find_rate_changes
from framegauge.align.time.speed import playing_speed
from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.runs import frames_in, runs, starts_and_lengths
from framegauge.result import Event
from framegauge.video.files.timing import CLOCK_ROUNDING
from framegauge_gpu import Array

SAME_PACE = 0.02  # a pace this near to 1 comes from rounded rates, or from repeats alone
SHORTEST_WAIT = 0.5  # seconds. Variable-rate video has shorter gaps, and a viewer sees a longer one as a freeze.
LONGEST_SCORED_WAIT = 10.0  # seconds. A whole J.247 sequence is no longer, and a broken timestamp may claim hours.


def read_path(
    context: Context, cadences: Sequence[Cadence], path: Path, foreign: Array, duplicates: Duplicates
) -> Pairing:
    """`foreign` marks the PVS frames that show nothing of the SRC. At least one frame on the path must not."""
    src_frames, count = len(context.src_times), len(path.frames)
    matched = np.where(foreign, NO_FRAME, path.frames)
    shown = np.flatnonzero(matched != NO_FRAME)
    first, stop = int(shown[0]), int(shown[-1]) + 1
    found = find_rate_changes(cadences, path, first, stop)
    rate_changes = [c for c in found if _is_rate_change(context, c, matched, duplicates)]
    at_full_rate = np.ones(count, bool)
    usual_step, usual_repeats = np.ones(count, np.int64), np.zeros(count, np.int64)
    for change in rate_changes:
        at_full_rate[change.start : change.stop] = False
        usual_step[change.start : change.stop] = change.longest_step
        # In a faster PVS, a frame between two SRC frames may pair with either.
        usual_repeats[change.start : change.stop] = change.most_repeats + (change.pace < 1 - SAME_PACE)
    matched = duplicates.at_run_starts(matched, at_full_rate)
    path = Path(np.where(foreign, path.frames, matched), path.cadence)
    left_out = duplicates.left_out_after(matched) * at_full_rate
    showings = _showings(context, cadences, path, rate_changes, usual_step, usual_repeats)
    showings = np.where(left_out, np.maximum(showings, left_out + 1), showings)
    clock = np.concatenate([[0], np.cumsum(showings)])

    # A picture is a SRC frame for as long as the PVS keeps showing it.
    firsts, lengths = starts_and_lengths(np.diff(matched[shown]))
    starts, repeats = shown[firsts], lengths - 1
    scored = shown if context.options["skip_unmatched"] else np.arange(first, stop)
    skipped = np.setdiff1d(np.arange(first, stop), scored)
    scored_showings = showings.copy()
    scored_showings[skipped] = 0
    advancing = _advancing(matched, scored_showings, starts, scored, src_frames)
    if not context.options["skip_unmatched"]:
        frames, due, periods = _unmatched_ends(cadences, path, shown, advancing, src_frames)
        advancing[frames], scored_showings[frames] = due, periods
    unmatched = (matched == NO_FRAME) & (advancing != NO_FRAME)
    unmatched[skipped] = True

    events = [Event("rate_change", c.start, c.stop - c.start, int(path.frames[c.start]), c.ratio) for c in rate_changes]
    events += [Event("unmatched", start, end - start) for start, end in runs(unmatched)]
    frozen = repeats > usual_repeats[starts]
    events += [
        Event("freeze", int(start) + 1, int(frames), int(matched[start]))
        for start, frames in zip(starts[frozen], repeats[frozen], strict=True)
    ]
    events += _jumps(matched, starts, clock, usual_step, frozen, duplicates)

    covered, lower_rate = _covered_frames(matched, starts, usual_step, duplicates), context.options["lower_rate"]
    on_clock = np.full(count, NO_FRAME)
    if lower_rate == "repeat":
        on_clock = _on_clock(context, matched, starts, usual_step)
        covered = np.union1d(covered, _between_variable_frames(on_clock, context.src_fps))
    idle = (clock[starts + repeats + 1] - clock[starts + usual_repeats[starts].clip(max=repeats) + 1]).sum()
    idle += showings[first:stop][matched[first:stop] == NO_FRAME].sum()
    waits = _waits(context, matched, duplicates)
    events += [Event("freeze", int(frame), int(waits[frame]), int(matched[frame])) for frame in np.flatnonzero(waits)]
    return Pairing(
        src_frames=src_frames,
        matched=matched,
        advancing=advancing,
        showings=scored_showings + np.minimum(waits, round(LONGEST_SCORED_WAIT * context.src_fps)),
        on_clock=on_clock,
        coverage=len(covered) / max(src_frames, len(covered) + int(idle + waits.sum())),
        rate_coverage=duplicates.pictures(matched[starts]) / duplicates.pictures(covered),
        lower_rate=lower_rate,
        duplicates=left_out,
        speed=playing_speed(context, matched, _playing(matched, events, waits)),
        events=sorted(events, key=lambda event: event.pvs_frame),
    )


def showings_of_best_fits(pairing: Pairing, errors: Array) -> Array:
    """`showings`, where a faster PVS has several frames to a SRC frame and some of them are real in-betweens."""
    showings = pairing.showings.copy()
    for start, holder in runs((showings == 0) & (pairing.matched != NO_FRAME)):
        best = start + int(errors[start:holder].argmin())
        same = holder < len(showings) and pairing.matched[best] == pairing.matched[holder]
        if same and errors[holder] > CLEARLY_WORSE * errors[best]:
            showings[best], showings[holder] = showings[holder], 0
    return showings


def _is_rate_change(context: Context, change: RateChange, matched: Array, duplicates: Duplicates) -> bool:
    """Not if it leaves out only duplicates. Where the timestamps are uneven too, the odd lost picture is a drop."""
    span = slice(change.start, change.stop)
    harmless, lossy = (int(steps.sum()) for steps in duplicates.skips(matched[span]))
    uneven = (np.abs(np.diff(context.pvs_times[span]) * context.pvs_fps - 1) > UNEVEN_GAP).sum() > lossy
    return bool(change.most_repeats or lossy >= (harmless if uneven else min(harmless, 1)))


def _advancing(matched: Array, showings: Array, starts: Array, scored: Array, src_frames: int) -> Array:
    """The SRC frame that is due at each scored frame, by the time that has passed since its picture began."""
    clock, latest = np.cumsum(showings) - showings, starts[np.searchsorted(starts, scored, "right") - 1]
    advancing = np.full(len(matched), NO_FRAME)
    advancing[scored] = np.minimum(matched[latest] + clock[scored] - clock[latest], src_frames - 1)
    return advancing


def _unmatched_ends(
    cadences: Sequence[Cadence], path: Path, shown: Array, advancing: Array, src_frames: int
) -> tuple[Array, Array, Array]:
    """The frames before the first match and after the last at which a SRC frame was due.

    Also that SRC frame, by the cadence that the nearest match is on, and for how many SRC periods each is on screen.
    """
    found = []
    for edge, frames in ((shown[0], np.arange(shown[0])), (shown[-1], np.arange(shown[-1] + 1, len(advancing)))):
        cadence = cadences[0] if cadences[path.cadence[edge]].holds else cadences[path.cadence[edge]]
        clock = np.cumsum(np.append(cadence.steps, cadence.stride))
        clock += advancing[edge] - clock[edge]
        frames = frames[(clock[frames] >= 0) & (clock[frames] < src_frames)]
        found.append([frames, clock[frames], np.minimum(clock[frames + 1], src_frames) - clock[frames]])
    frames, due, periods = np.hstack(found)
    return frames, due, periods


def _on_clock(context: Context, matched: Array, starts: Array, usual_step: Array) -> Array:
    """The SRC frame nearest to each frame's time. A rate converter may put there any picture of the step."""
    src_times, period = context.src_times, 1 / context.src_fps
    delay = float(np.median(context.pvs_times[starts] - src_times[matched[starts]]))
    if abs(delay) < (np.median(usual_step[starts]) - 0.5) * period:
        delay = 0.0
    due = np.searchsorted(src_times, context.pvs_times - delay + period / 2 + CLOCK_ROUNDING, "right") - 1
    return np.where((matched != NO_FRAME) & (np.abs(matched - due) < usual_step), due, NO_FRAME)


def _between_variable_frames(on_clock: Array, src_fps: float) -> Array:
    """The SRC frames that pass while a variable-rate PVS holds its picture, for less time than a freeze."""
    begins, ends = on_clock[:-1], on_clock[1:]
    gaps = (begins != NO_FRAME) & (ends > begins + 1) & (ends - begins < SHORTEST_WAIT * src_fps)
    return frames_in(begins[gaps], ends[gaps] - 1)


def _playing(matched: Array, events: Sequence[Event], waits: Array) -> Array:
    """For each step from one PVS frame to the next, whether it is no part of a fault."""
    playing: Array = (matched[:-1] != NO_FRAME) & (matched[1:] != NO_FRAME) & (waits[:-1] == 0)
    for event in events:
        if event.kind in ("drop", "rewind"):
            playing[event.pvs_frame - 1] = False
        elif event.kind == "freeze":  # and the step that ends it, which may skip ahead
            playing[max(event.pvs_frame - 1, 0) : event.pvs_frame + event.frames] = False
    return playing


def _waits(context: Context, matched: Array, duplicates: Duplicates) -> Array:
    """For how many SRC periods each frame is held by a gap in the timestamps that no missing frames explain."""
    times = context.src_times
    still = times[duplicates.last[matched[:-1]]] - times[duplicates.first[matched[:-1]]]
    due = np.maximum(np.diff(times[matched]), np.maximum(still, 1 / context.pvs_fps))
    late = np.diff(context.pvs_times) - due
    stalled = (late >= SHORTEST_WAIT) & (matched[:-1] != NO_FRAME) & (matched[1:] != NO_FRAME)
    return np.append(np.where(stalled, np.rint(late * context.src_fps), 0), 0).astype(np.int64)


def _showings(
    context: Context,
    cadences: Sequence[Cadence],
    path: Path,
    rate_changes: Sequence[RateChange],
    usual_step: Array,
    usual_repeats: Array,
) -> Array:
    """Timestamps are trusted only where the pictures confirm them."""
    following = np.append(path.frames[1:], NO_FRAME)
    steps = np.where(following == NO_FRAME, len(context.src_times), following) - path.frames
    steps[path.frames == NO_FRAME] = NO_FRAME
    periods = np.append(np.rint(np.diff(context.pvs_times) * context.pvs_fps), 1).astype(np.int64)
    showings: Array = np.maximum(np.minimum(steps, periods), 1)
    holds = np.append(np.array([cadence.holds for cadence in cadences])[path.cadence[1:]], False)
    for start, stop in runs(steps == 0):
        holds[start : stop + 1] &= stop - start > usual_repeats[start]
    for change in rate_changes:
        if abs(change.pace - 1) > SAME_PACE:
            span = slice(change.start, change.stop)
            on_average = np.diff(np.ceil(np.arange(change.stop - change.start + 1) * change.pace - 1e-9))
            least = 0 if change.most_repeats else 1
            regular = (steps[span] >= least) & (steps[span] <= usual_step[span]) & ~holds[span]
            showings[span] = np.where(regular, steps[span], on_average * showings[span])
    return showings


def _jumps(
    matched: Array, starts: Array, clock: Array, usual_step: Array, frozen: Array, duplicates: Duplicates
) -> list[Event]:
    """Drops and rewinds. What passed unseen behind a freeze or a blackout is no drop as well."""
    before, after = starts[:-1], starts[1:]
    jumps = duplicates.distance(matched[before], matched[after])
    usual = np.maximum(usual_step[before], usual_step[after])
    hidden = frozen[:-1] | (matched[after - 1] == NO_FRAME)
    allowed = np.where(hidden, clock[after] - clock[before] + usual - 1, usual)
    events = []
    for index in np.flatnonzero((jumps > allowed) | (jumps < 0)).tolist():
        jump, frame = int(jumps[index]), int(matched[after[index]])
        lost = jump - int(allowed[index])
        kind, frames, src_frame = (
            ("drop", lost, int(duplicates.first[frame]) - lost) if jump > 0 else ("rewind", -jump, frame)
        )
        events.append(Event(kind, int(after[index]), frames, src_frame))
    return events


def _covered_frames(matched: Array, starts: Array, usual_step: Array, duplicates: Duplicates) -> Array:
    """The SRC frames that are shown, or stood for by a duplicate, or by a neighbour at a lower rate."""
    src_frames, (first, last) = len(duplicates.first), duplicates.represented(matched)
    frames, steps = matched[starts], np.maximum(usual_step[starts], usual_step[np.append(starts[1:], starts[-1])])
    begins = np.concatenate([np.where(frames < steps, 0, frames), first])
    return frames_in(begins, np.concatenate([np.minimum(frames + steps, src_frames) - 1, last]))
