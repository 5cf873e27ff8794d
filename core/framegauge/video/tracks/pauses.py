"""A SRC that holds a picture through a gap in its timestamps, as a screen recording does."""

from dataclasses import dataclass, replace

import numpy as np

from framegauge.video.files.probe import Video
from framegauge_gpu import Array

GAP, UNEVEN = 1.5, 0.25
"""In frame periods. A longer gap rounds to two periods, and a clock's own rounding is less uneven."""
SAME_RATE = 0.02
"""Rates that are measured from uneven timestamps are no more precise than this."""
MOST_GROWTH = 8
"""Times the longer video's frames. A clock that leaps further is no pause that the PVS shows."""


@dataclass(frozen=True)
class Filling:
    """How the SRC's frames are repeated, so that they show at a constant rate as the PVS's do."""

    fps: float
    is_pvs_rate: bool
    skips_brief: bool = False
    """Whether to leave out a frame when the next is due in the same period."""
    extra: tuple[tuple[int, int], ...] = ()
    """Frames, and by how many periods the PVS holds each longer, since converters round a pause in different ways."""
    is_fitted: bool = False

    def filled(self, times: Array) -> tuple[Array, Array]:
        """Each picture's frame and time."""
        counts = self._counts(times)
        frames = np.repeat(np.arange(len(times)), counts)
        if self.skips_brief or self._periods(times).all():
            return frames, np.arange(len(frames)) / self.fps
        return frames, np.interp(np.arange(len(frames)), np.cumsum(counts) - counts, times)

    def fitted(self, times: Array, shown: Array) -> "Filling":
        """To a PVS that shows these frames. Itself, where it fits already or has been fitted once."""
        seen, brief = np.bincount(shown, minlength=len(times)), self._periods(times) == 0
        if self.is_fitted or not len(shown):
            return self
        within = np.zeros(len(times), bool)
        within[shown.min() : shown.max() + 1] = True
        fit = replace(self, skips_brief=bool(brief[within].any() and not seen[brief].any()))
        counts = fit._counts(times)
        surplus, held = seen - counts, counts > 1
        is_rounding = (np.abs(surplus) == 1) & (held | np.append(False, held[:-1])) & (seen > 0)
        is_rounding[-1] = 0 < surplus[-1] < counts.max()  # no timestamp says how long the last frame stays
        extra = tuple((frame, int(surplus[frame])) for frame in np.flatnonzero(is_rounding).tolist())
        fit = replace(fit, extra=extra) if self.is_pvs_rate else fit
        return self if fit == self else replace(fit, is_fitted=True)

    def _counts(self, times: Array) -> Array:
        counts = self._periods(times)
        if not (self.skips_brief or counts.all()):
            counts = np.where(np.diff(times, append=times[-1]) * self.fps > GAP, counts, 1)
        for frame, periods in self.extra:
            counts[frame : frame + 1] += periods  # a damaged file may since have turned out shorter
        return np.maximum(counts, 0)

    def _periods(self, times: Array) -> Array:
        slots = np.floor(times * self.fps + 0.5 + 1e-6).astype(np.int64)  # as FFmpeg's `fps` filter rounds
        return np.append(np.diff(slots), 1)


def filling_for(src: Video, pvs: Video) -> Filling | None:
    """Where the SRC pauses, and the PVS has a constant rate and is not the same frames retimed."""
    times, fps, pvs_fps = src.timing.times, src.timing.fps, pvs.timing.fps
    if times is None or fps is None or src.timing.frames == pvs.timing.frames or (_gaps(pvs) > GAP).any():
        return None
    is_faster = pvs_fps is not None and pvs_fps > (1 + SAME_RATE) * fps
    if not (np.abs(_gaps(src) - 1) > UNEVEN if is_faster else _gaps(src) > GAP).any():
        return None
    is_pvs_rate = pvs_fps is None or pvs_fps > (1 - SAME_RATE) * fps
    fps = (pvs_fps or fps) if is_pvs_rate else fps
    return Filling(fps, is_pvs_rate) if times[-1] * fps <= MOST_GROWTH * max(len(times), pvs.timing.frames) else None


def _gaps(video: Video) -> Array:
    """Between its frames, in periods."""
    times, fps = video.timing.times, video.timing.fps
    return np.zeros(0) if times is None or fps is None else np.diff(times) * fps
