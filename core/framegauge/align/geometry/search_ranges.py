"""Chooses the frames that are searched where the openings don't tell: a bounded sample, however long the videos are.

A few short spans of one video are each given all the frames of the other that they may show.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from framegauge.align.geometry.preview import MAX_FRAMES, Preview, spread
from framegauge.align.geometry.template_search import TemplateSearch, usual_scales
from framegauge.align.survey import REACH_SECONDS
from framegauge.video.files.probe import Video
from framegauge_gpu import Array

SPANS, SPAN_SECONDS = 3, 2
"""One in each third of the video, so that titles or a dark scene cannot hide the answer."""
WHOLE_SECONDS = SPANS * (SPAN_SECONDS + 2 * REACH_SECONDS)
"""Up to this length, spans would save nothing."""
CANDIDATES = 24
"""The key frames among which the spans' places are chosen: enough for each third to have one with colour."""
OVERVIEW_FRAMES, OVERVIEW_SECONDS = 600, 2
"""At most so many frames, and no closer than this, stand for a whole video when it is unknown where to look."""


def wider_samples(src: Preview, pvs: Preview) -> Iterator[tuple[Preview, Preview]]:
    """Previews of the SRC and the PVS, to be tried in turn. The range that is to be measured comes first."""
    if src.origin:
        yield src.from_frame(src.origin, WHOLE_SECONDS), pvs.from_frame(0, WHOLE_SECONDS)
        return
    if pvs.measured:
        yield from ((other, own) for own, other in _samples(pvs, src, pvs.measured))
    if _far_apart(src.video, pvs.video) and _seconds(pvs.video) > 2 * _seconds(src.video):
        yield from _samples(src, pvs, range(src.video.timing.frames))
    else:
        yield from ((other, own) for own, other in _samples(pvs, src, range(pvs.video.timing.frames)))


def around(one: Preview, other: Preview, frame: int) -> tuple[Preview, Preview]:
    """Previews of `one` with its samples from this frame on, and of `other` where it may show them."""
    stop = min(frame + _frames(one.video, SPAN_SECONDS), one.video.timing.frames)
    return next(_samples(one, other, range(min(frame, stop - 1), stop)))


def _samples(one: Preview, other: Preview, frames: range) -> Iterator[tuple[Preview, Preview]]:
    """Of these frames of `one`, and of `other` where it may show them."""
    spans = _spans(one, other.video, frames)
    own = one.covering(_widened(spans, one.video), spans) if spans else one.from_frame(frames.start, WHOLE_SECONDS)
    if _seconds(other.video) <= WHOLE_SECONDS and (len(frames) == one.video.timing.frames or not spans):
        yield own, other.from_frame(0, WHOLE_SECONDS)
        return
    far_apart = _far_apart(one.video, other.video)
    locate_first = far_apart and _can_seek(other.video)
    if locate_first:
        yield from _located(one, own, other, frames)
    surplus = 0 if far_apart else _surplus(one.video, other.video)
    due = [_in_step_with(span, one.video, other.video) for span in spans or [frames]]
    reached = _widened(due, other.video, surplus)
    if spans:
        yield own, other.covering(reached, due)
    else:
        yield own, other.from_frame(reached[0].start, WHOLE_SECONDS + abs(surplus) + 2 * REACH_SECONDS)
    if not locate_first and (far_apart or len(frames) == one.video.timing.frames):
        yield from _located(one, own, other, frames)


def _spans(preview: Preview, other: Video, frames: range) -> list[range]:
    """One in each third of `frames`, where the picture has most colour. None where seeking cannot find a picture."""
    video = preview.video
    if len(frames) <= _frames(video, WHOLE_SECONDS):
        return [frames]
    keys = video.key_frames[(video.key_frames >= frames.start) & (video.key_frames < frames.stop)]
    if not (len(keys) and _can_seek(video) and _can_seek(other)):
        return []
    candidates, places = _overview(preview, keys, CANDIDATES), []
    for third in np.array_split(np.arange(candidates.frame_count), SPANS):
        if len(third):
            places.append(candidates.in_file(max(third.tolist(), key=candidates.colourfulness)))
    return [range(place, min(place + _frames(video, SPAN_SECONDS), frames.stop)) for place in places]


def _located(one: Preview, own: Preview, other: Preview, frames: range) -> Iterator[tuple[Preview, Preview]]:
    """Round a sample of `own`, and round the frame of `other` that looks most like it at any scale. Likeliest first."""
    for here, there in _closest_frames(own, other):
        [around] = _widened([range(here, here + 1)], one.video)
        span = range(max(around.start, frames.start), min(around.stop, max(frames.stop, here + 1)))
        found = [range(there, there + _frames(other.video, SPAN_SECONDS))]
        reached = _widened([*_widened(found, other.video), _in_step_with(span, one.video, other.video)], other.video)
        yield one.covering([around], [span]), other.covering(reached, found)


def _closest_frames(one: Preview, other: Preview) -> list[tuple[int, int]]:
    video = other.video
    frames = video.key_frames if _can_seek(video) else np.arange(video.timing.frames)
    count = min(OVERVIEW_FRAMES, int(_seconds(video) / OVERVIEW_SECONDS) + 1)
    overview = _overview(other, frames, count)
    if not (one.samples and overview.samples):
        return []
    search = TemplateSearch(overview.miniatures(), video.size, range(overview.frame_count))
    area = one.active_area
    scales = usual_scales(other.whole, area, one.video.pixel_aspect / video.pixel_aspect)
    numbers = one.some_samples(SPANS)
    best = [(match, n) for n in numbers for match in search.matches(one.miniature(n), area, scales)[:1]]
    return [(one.in_file(n), overview.in_file(match.src_frame)) for match, n in sorted(best, reverse=True)]


def _in_step_with(span: range, video: Video, other: Video) -> range:
    """The frames of `other` that are in step with these."""
    first, last = span[0], span[-1]
    if not _in_step_by_count(video, other):
        first, last = np.searchsorted(_times(other), _times(video)[[first, last]]).tolist()
    end = other.timing.frames - 1
    return range(min(first, end), min(last, end) + 1)


def _surplus(video: Video, other: Video) -> float:
    """The seconds by which `other` is the longer, and so by which it may be out of step."""
    if _in_step_by_count(video, other):
        return (other.timing.frames - video.timing.frames) / other.timing.assumed_fps
    return _seconds(other) - _seconds(video)


def _far_apart(video: Video, other: Video) -> bool:
    return abs(_surplus(video, other)) > WHOLE_SECONDS


def _in_step_by_count(video: Video, other: Video) -> bool:
    """As when one has another rate tag, or none."""
    if not (video.timing.fps and other.timing.fps):
        return True
    return abs(other.timing.frames - video.timing.frames) / other.timing.fps < abs(_seconds(other) - _seconds(video))


def _widened(spans: Sequence[range], video: Video, surplus: float = 0) -> list[range]:
    before, after = (_frames(video, REACH_SECONDS + max(extra, 0)) for extra in (-surplus, surplus))
    return [range(max(span.start - before, 0), span.stop + after) for span in spans]


def _overview(preview: Preview, frames: Array, count: int) -> Preview:
    """Of up to so many of these frames, evenly spaced."""
    return preview.covering([range(frame, frame + 1) for frame in spread(frames.tolist(), count)])


def _can_seek(video: Video) -> bool:
    return bool(np.diff(video.key_frames, append=video.timing.frames).max() <= MAX_FRAMES)


def _frames(video: Video, seconds: float) -> int:
    return max(round(seconds * video.timing.assumed_fps), 1)


def _times(video: Video) -> Array:
    return video.timing.times_at(video.timing.assumed_fps)


def _seconds(video: Video) -> float:
    return float(_times(video)[-1])
