"""One side of a comparison: a video and the recipe that makes it comparable."""

import dataclasses
import math
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing

import av
import numpy as np

from framegauge.result import Notice, VideoInfo
from framegauge.video.clock import clock_restarts, joined
from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Frame
from framegauge.video.nvdec import nvdec_wanted
from framegauge.video.prefetch import Prefetch
from framegauge.video.probe import Video
from framegauge.video.seeking import Seeker
from framegauge.video.timing import times_of
from framegauge_gpu import Array

PIXELS_AHEAD = 20_000_000
"""Ten frames at 1080p: enough to keep the cores busy through a slow frame, and while the kernels load."""
FEWEST_AHEAD, MOST_AHEAD = 3, 32


class Track:
    def __init__(self, role: str, video: Video, recipe: Recipe, fps: float, threads: int, among: int = 1) -> None:
        """`among` comparisons run side by side, and share the frames that may be decoded ahead."""
        self.role = role
        self.video = video
        self.recipe = recipe
        self._stored_fps = fps
        self.fps = fps * recipe.pictures_per_frame
        self._threads = threads
        pixels = max(math.prod(video.stored_size), recipe.layout.width * recipe.layout.height)
        self._ahead = min(max(math.ceil(PIXELS_AHEAD / among / pixels), FEWEST_AHEAD), MOST_AHEAD)
        self._nvdec = self._nvdec_wanted = nvdec_wanted()
        self._stored_frames = max(video.timing.frames, 1)
        self._times = self._picture_times(video.timing.times)
        self.clip = slice(0, None)
        """The pictures that are compared. `times` and `frames` count from the first of them."""
        self.settled = False
        """Whether a whole decode has borne `times` out."""
        self.revision = 0
        """Goes up when a decode shows that what was measured from it cannot stand."""
        self._in_doubt = False
        self._log = DecodeLog()
        self._shared: tuple[Prefetch[av.VideoFrame], int, DecodeLog] | None = None

    @property
    def times(self) -> Array:
        """Of each picture, in seconds from the first."""
        times = self._times[self.clip]
        return times - times[0] if self.clip.start else times

    @property
    def whole_length(self) -> int:
        """In pictures, whatever the `clip`."""
        return len(self._times)

    @property
    def met(self) -> DecodeLog:
        """What decoding has met so far, without the timestamps."""
        return dataclasses.replace(self._log, stamps=[])

    def note(self, met: DecodeLog) -> None:
        """Add what a decode of a stretch met, here or in another part of the job."""
        self._log.sizes |= met.sizes
        self._log.software_because = self._log.software_because or met.software_because

    def frames(self, wanted: Array) -> Generator[tuple[int, Frame], None, None]:
        """The pictures with these rising numbers, decoded and converted on a thread of their own."""
        whole = len(wanted) == self.whole_length
        return Prefetch(self._converted() if whole else self._sought(wanted), self._ahead).read()

    def settle(self) -> None:
        """Where reading a stretch has cast doubt on the packets, find what the video holds by decoding all of it."""
        while self._in_doubt and not self.settled:
            log = DecodeLog()
            deque(self._decode(log), maxlen=0)
            self._settle(log)

    def close(self) -> None:
        if self._shared is not None:
            (prefetch, reader, _), self._shared = self._shared, None
            prefetch.leave(reader)

    @property
    def info(self) -> VideoInfo:
        video, fps = self.video, self._stored_fps
        return VideoInfo(video.opener.input.name, *video.stored_size, self._stored_frames, fps, video.pixels.name)

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        if self.video.timing.cut_short:
            message = f"the {self.role} is cut short, and is scored as far as it goes: {self._stored_frames} frames"
            notices.append(Notice("cut_short", message))
        if self._log.damaged:
            notices.append(Notice("damaged", f"the {self.role} has damaged packets, and is scored as decoded"))
        if self._nvdec_wanted and (cause := self._log.software_because if self._nvdec else "NVDEC met an error"):
            notices.append(Notice("software_decoding", f"the {self.role} was decoded in software: {cause}"))
        if len(self._log.sizes) > 1:
            sizes = ", ".join(f"{width}x{height}" for width, height in sorted(self._log.sizes)[:6])
            message = f"the {self.role} changes resolution ({sizes}); each frame was scaled, bicubic"
            notices.append(Notice("resolution_changes", message))
        return notices

    def _decode(self, log: DecodeLog) -> Generator[av.VideoFrame, None, None]:
        return decode(self.video.opener, log, self._threads, self.video.max_frames, self._nvdec)

    def _converted(self) -> Generator[tuple[int, Frame], None, None]:
        if self._shared is None:
            log = DecodeLog()
            decoded = self._decode(log)
        else:
            (prefetch, reader, log), self._shared = self._shared, None
            decoded = prefetch.read(reader)
        with closing(decoded):
            yield from enumerate(convert(decoded, self.recipe))
        self._settle(log)

    def _sought(self, wanted: Array) -> Generator[tuple[int, Frame], None, None]:
        self.close()
        seeker = Seeker(self.video, self._stored_frames, self._threads, self._log.damaged, self._nvdec)
        with closing(seeker.pictures(self.recipe, wanted + self.clip.start)) as pictures:
            for number, picture in pictures:
                if not (seeker.as_promised or self.settled):
                    break
                yield number - self.clip.start, picture
        for log in seeker.logs:
            self.note(log)
        if not (seeker.as_promised or self.settled):
            self._in_doubt = True
            self.revision += 1

    def _settle(self, log: DecodeLog) -> None:
        self._log = log
        if log.damaged and (self._threads > 1 or log.tried_nvdec):
            # How a decoder conceals damage depends on how its threads happen to run, and hardware has its own way.
            self._threads, self._nvdec = 1, self._nvdec and not log.tried_nvdec
            self.revision += 1
        elif len(log.stamps) == self._stored_frames:
            self.settled = True
            return
        elif self.settled or not log.stamps:
            raise self.video.opener.input.error("changed while it was being read")
        else:
            self.revision += 1
            self.settled = True
        self._stored_frames = max(len(log.stamps), 1)
        timing = self.video.timing
        stamps = joined(log.stamps, clock_restarts(log.stamps, log.tick)) if timing.restarts else log.stamps
        self._times = self._picture_times(None if timing.times is None else times_of(stamps, log.tick))

    def _picture_times(self, frame_times: Array | None) -> Array:
        if frame_times is None or self.recipe.pictures_per_frame != 1:
            return np.arange(math.ceil(self._stored_frames * self.recipe.pictures_per_frame)) / self.fps
        return frame_times


def share_first_decode(tracks: Sequence[Track]) -> None:
    """Let tracks of one video, read side by side, take their first frames from a single decode."""
    if len(tracks) > 1:
        first, log = tracks[0], DecodeLog()
        prefetch = Prefetch(first._decode(log), FEWEST_AHEAD, len(tracks))
        for reader, track in enumerate(tracks):
            track._shared = prefetch, reader, log
