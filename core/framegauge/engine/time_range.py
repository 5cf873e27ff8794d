"""`start` and `duration`: a range of the PVS is compared with the SRC frames that it shows, as two short videos."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from framegauge.align.aligner import Aligner
from framegauge.align.signatures import CLEARLY_WORSE
from framegauge.align.survey import REACH_SECONDS
from framegauge.align.time.cadences import frames_on, predicted_cadences
from framegauge.engine.request import Request
from framegauge.errors import InputError, NoMatchError
from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.result import Event, MeasuredRange, Notice, Result
from framegauge.video.files.timecode import frames_between
from framegauge.video.pair import Pair
from framegauge.video.tracks.track import WHOLE

T = TypeVar("T")

UNCONFIRMED = Notice(
    "alignment_unsure",
    "the files differ in length, and too little moves in this range to check which SRC frames it shows",
)


def pvs_clip(pair: Pair, request: Request) -> slice:
    """The PVS frames that come on screen within the range, in a pair that is not clipped yet."""
    pvs = pair.pvs
    if pvs.video.opener.input.cut_to_range:
        return WHOLE
    frames = frames_between(pvs.video, pvs.times, pvs.info.fps, request.start, request.duration)
    return WHOLE if len(frames) == len(pvs.times) else slice(frames.start, frames.stop)


def expected_src_clip(whole: Context, pvs: slice) -> slice:
    """The SRC frames that these PVS frames show, by the files' own timing."""
    src_frames = len(whole.src_times)
    if whole.align == "none" and pvs.start >= src_frames:
        raise InputError(f"the range starts at frame {pvs.start}, and the SRC has only {src_frames} frames")
    if whole.align in ("none", "constant"):
        first, stop = pvs.start, pvs.stop
    else:
        cadence = predicted_cadences(whole)[0]
        due = frames_on(cadence)
        first, stop = int(due[pvs.start]), int(due[pvs.stop - 1]) + cadence.stride
    if first >= src_frames:
        first, stop = max(src_frames - (stop - first), 0), src_frames
    return slice(first, min(stop, src_frames))


def find_src_clip(
    pair: Pair,
    surveyed: Callable[[slice], Aligner | None],
    is_misframed: Callable[[], bool],
    error: float,
    *,
    constant: bool,
) -> slice | None:
    """The SRC frames that the clipped PVS really shows, if they fit clearly better than with this `error`.

    They are looked for near the SRC's clip, then as far as the files' lengths differ, and, only where frames match
    nothing and no zoom explains that, anywhere. With `constant`, one delay holds. `surveyed` gives an aligner that has
    seen a clip of the SRC, or None if its frames are in doubt, and then so does this.
    """
    src, before, length = pair.src, pair.src.clip, pair.src.whole_length
    reach, surplus = round(REACH_SECONDS * src.fps), _surplus(pair)
    found, lost, searched = before, False, None
    for back, on in ((0, 0), (max(-surplus, 0), max(surplus, 0)), (length, length)):
        clip = slice(max(before.start - reach - back, 0), min(before.stop + reach + on, length))
        if clip == searched or (on == back == length and (not lost or is_misframed())):
            continue
        searched = clip
        if (aligner := surveyed(clip)) is None:
            return None
        try:
            pairing = aligner.conclude()
        except NoMatchError:
            lost = True
            continue
        if lost or aligner.error * CLEARLY_WORSE < error:
            found, error = _shown(pairing, clip.start, length, constant), aligner.error
        lost_before, lost_after = (pairing.matched[[0, -1]] == NO_FRAME).tolist()
        lost = (lost_before and clip.start > 0) or (lost_after and clip.stop < length)
        is_frozen = any(event.kind == "freeze" for event in pairing.events)  # or stuck on the likest wrong frame
        if not (lost or aligner.unconfirmed or is_frozen):
            break
    return found


def _shown(pairing: Pairing, first: int, length: int, constant: bool) -> slice:
    """In the file's numbers, for a pairing with the SRC from its frame `first` on."""
    shown = pairing.frames()
    if constant:
        delay = first + int(np.quantile(shown.src - shown.pvs, 0.5, method="lower"))
        return slice(max(delay, 0), min(delay + len(pairing.matched), length))
    last_showing = max(int(pairing.showings[shown.pvs[-1]]), int(np.median(pairing.showings)), 1)
    return slice(first + int(shown.src.min()), min(first + int(shown.src.max()) + last_showing, length))


def _surplus(pair: Pair) -> int:
    """By how many of its frames the SRC's file is the longer: in count or in time, whichever is less."""
    src, pvs = pair.src, pair.pvs
    in_time = int(src.whole_length - pvs.whole_length * src.fps / pvs.fps)
    return min(src.whole_length - pvs.whole_length, in_time, key=abs)


def with_unsure_warning(pairing: Pairing, pair: Pair) -> Pairing:
    """For one that the pictures do not confirm. The aligner trusts clips of one length, but these were cut to it."""
    if pair.pvs.clip == WHOLE or not _surplus(pair) or any(it.code == UNCONFIRMED.code for it in pairing.warnings):
        return pairing
    return dataclasses.replace(pairing, warnings=[*pairing.warnings, UNCONFIRMED])


def events_in_files(pairing: Pairing, pair: Pair) -> Pairing:
    """With the events, and so the warnings that tell of them, at the files' frame numbers."""
    in_src = pair.src.numbers_in_file

    def moved(event: Event) -> Event:
        src_frame = None if event.src_frame is None else in_src[event.src_frame]
        return dataclasses.replace(event, pvs_frame=event.pvs_frame + pair.pvs.clip.start, src_frame=src_frame)

    return dataclasses.replace(pairing, events=[moved(event) for event in pairing.events])


def result_in_files(result: Result, pair: Pair) -> Result:
    """With all other frame numbers those of the files too, and no values outside the range."""
    in_src, (first, stop, _) = pair.src.numbers_in_file, pair.pvs.clip.indices(pair.pvs.whole_length)

    def padded(values: list[T | None]) -> list[T | None]:
        return [*[None] * first, *values, *[None] * (pair.pvs.whole_length - stop)]

    alignment = dataclasses.replace(
        result.alignment,
        src_frame=padded([None if frame is None else in_src[frame] for frame in result.alignment.src_frame]),
        stand_ins=[(pvs + first, in_src[src]) for pvs, src in result.alignment.stand_ins],
    )
    metrics = {
        key: dataclasses.replace(
            metric,
            traces={name: padded(trace) for name, trace in metric.traces.items()},
            windows=[dataclasses.replace(it, first_frame=it.first_frame + first) for it in metric.windows],
        )
        for key, metric in result.metrics.items()
    }
    measured = None if pair.pvs.clip == WHOLE else MeasuredRange(first, stop - first)
    return dataclasses.replace(result, alignment=alignment, metrics=metrics, stretch=measured)
