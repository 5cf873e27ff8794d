"""A SRC that holds a picture through a gap in its timestamps, as a screen recording does."""

from typing import Literal

import numpy as np

from framegauge.video.probe import Video
from framegauge_gpu import Array

Filling = Literal["repeated", "resampled"]
"""The second also leaves out the `brief_frames`."""

GAP = 1.5
"""In frame periods."""
MOST_GROWTH = 8
"""Times the longer video's frames. A clock that leaps further is no pause that the PVS shows."""


def shows_pauses_as_repeats(src: Video, pvs: Video) -> bool:
    """Whether the SRC pauses, and the PVS has a constant rate and is not the same frames retimed."""
    if _has_gaps(pvs) or not _has_gaps(src) or src.timing.frames == pvs.timing.frames:
        return False
    assert src.timing.times is not None and src.timing.fps
    return bool(src.timing.times[-1] * src.timing.fps <= MOST_GROWTH * max(src.timing.frames, pvs.timing.frames))


def with_pauses_filled(times: Array, fps: float, filling: Filling) -> tuple[Array, Array]:
    """Each picture's frame and time, where a frame is repeated through the gap that follows it."""
    steps, frames = _periods(times, fps), np.arange(len(times))
    if steps.all() or filling == "resampled":
        return np.repeat(frames, steps), np.arange(steps.sum()) / fps
    counts = np.where(np.diff(times, append=times[-1]) * fps > GAP, steps, 1)
    return np.repeat(frames, counts), np.interp(np.arange(counts.sum()), np.cumsum(counts) - counts, times)


def brief_frames(times: Array, fps: float) -> Array:
    """Those that a conversion to a constant rate may leave out, since the next is due in the same period."""
    return np.flatnonzero(_periods(times, fps) == 0)


def _periods(times: Array, fps: float) -> Array:
    slots = np.floor(times * fps + 0.5 + 1e-6).astype(np.int64)  # as FFmpeg's `fps` filter rounds
    return np.append(np.diff(slots), 1)


def _has_gaps(video: Video) -> bool:
    times, fps = video.timing.times, video.timing.fps
    return times is not None and fps is not None and bool((np.diff(times) * fps > GAP).any())
