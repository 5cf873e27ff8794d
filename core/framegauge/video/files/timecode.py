"""A time in a video as a user writes it: seconds, a clock's time, or a SMPTE timecode."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from framegauge.errors import InputError
from framegauge.video.files.probe import Video
from framegauge.video.files.timing import CLOCK_ROUNDING
from framegauge_gpu import Array

_CLOCK = re.compile(r"(?:([0-9]{1,6}):(?=[0-5]?[0-9]:))?([0-9]{1,6}):([0-5]?[0-9](?:\.[0-9]{1,9})?)")
_SMPTE = re.compile(r"([0-9]{1,6})[:;]([0-5][0-9])[:;]([0-5][0-9])([:;])([0-9]{1,3})")
_DAY = 24 * 3600.0


@dataclass(frozen=True)
class Time:
    seconds: float
    frames: int | None = None
    """A timecode's last field. Its seconds then count frames at the nominal rate, as 30 for 29.97 fps."""
    drop_frame: bool = False

    @classmethod
    def parse(cls, name: str, given: str | float) -> "Time":
        text = str(given).strip()
        if match := _SMPTE.fullmatch(text):
            return cls(int(match[1]) * 3600.0 + int(match[2]) * 60 + int(match[3]), int(match[5]), match[4] == ";")
        if match := _CLOCK.fullmatch(text):
            return cls(int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3]))
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
        if not 0 <= seconds < math.inf:
            raise InputError(
                f"{name} is in seconds, as in 90.5, or a timecode, as in 00:01:30.5 or 00:01:30:12, not {given!r}"
            )
        return cls(seconds)

    def at(self, fps: float) -> float:
        """In seconds, in a video of this rate."""
        if self.frames is None:
            return self.seconds
        nominal, minutes = max(round(fps), 1), self.seconds // 60
        if self.frames >= nominal:
            raise InputError(f"a timecode at {fps:.6g} fps counts frames from 0 to {nominal - 1}, not {self.frames}")
        if self.drop_frame and (nominal % 30 or abs(fps * 1.001 - nominal) > 0.01):
            raise InputError(f"a drop-frame timecode is for 29.97 or 59.94 fps, not {fps:.6g}; write : for ;")
        # SMPTE ST 12-1 skips two numbers in 30 at each minute but the tenth.
        skipped = nominal // 15 * (minutes - minutes // 10) if self.drop_frame else 0
        return (self.seconds * nominal + self.frames - skipped) / fps

    def place_in(self, video: Video, fps: float) -> float:
        """In seconds from the first frame. A timecode is read on the file's own clock, which wraps at midnight."""
        if self.frames is None or not _SMPTE.fullmatch(video.timecode or ""):
            return self.at(fps)
        first = Time.parse("timecode", video.timecode or "")
        seconds = replace(self, drop_frame=first.drop_frame).at(fps) - first.at(fps)
        return seconds if seconds >= 0 else seconds + Time(_DAY, 0, first.drop_frame).at(fps)


def frames_between(video: Video, times: Array, fps: float, start: Time | None, duration: Time | None) -> range:
    """Of the pictures at `times`, those that come on screen within the range. `fps` is the file's."""
    begin = start.place_in(video, fps) if start else 0.0
    end = begin + duration.at(fps) if duration else math.inf
    first, stop = np.searchsorted(times, np.array([begin, end]) - min(CLOCK_ROUNDING, 0.125 / fps)).tolist()
    if first == len(times):
        if start and start.frames is not None and video.timecode:
            raise video.opener.input.error(
                f"start is outside its timecode, which runs for {times[-1]:g} s from {video.timecode}; "
                "to count from its first frame, give seconds"
            )
        raise video.opener.input.error(f"start is {begin:g} s, but its last frame is at {times[-1]:g} s")
    if first == stop:
        raise video.opener.input.error(f"no frame begins between {begin:g} s and {end:g} s")
    return range(first, stop)
