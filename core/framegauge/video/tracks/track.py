"""One side of a comparison: a video, the recipe that makes it comparable, and what decoding has shown of it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from framegauge.result import Notice, VideoInfo
from framegauge.video.conversion.convert import Recipe
from framegauge.video.files.clock import clock_restarts, joined
from framegauge.video.files.decode import DecodeLog, decode_log
from framegauge.video.files.nvdec import hwaccel_setting
from framegauge.video.files.packets import UNCOMPRESSED, duration
from framegauge.video.files.probe import Video
from framegauge.video.files.timing import times_of
from framegauge.video.tracks.pauses import Filling
from framegauge.video.tracks.seeking import key_frames
from framegauge_gpu import Array

WHOLE = slice(0, None)


@dataclass(frozen=True)
class Observed:
    """What decoding has shown of a video, beyond what its packets promised."""

    sizes: frozenset[tuple[int, int]] = frozenset()
    software_because: str | None = None
    """Why NVDEC did not decode some or all frames."""
    in_doubt: bool = False
    """A decode met damage, or other frames than it was to. Nothing that was measured from it stands."""
    whole: DecodeLog | None = None
    """Of the decode that settled such a doubt. It then holds in place of the packets."""
    frame_types: str = ""
    """A character for each frame, whose code is FFmpeg's number for its type: 0 where it was not decoded."""
    packets: tuple[int, ...] = ()
    """The packet of each frame from the first, where only the decoder knows it."""
    most_combed: tuple[float, int] = (0, 0)
    """The `combing` of the frame that had most, and its number."""

    def type_numbers(self, frames: int) -> Array:
        return np.frombuffer(self.frame_types[:frames].ljust(frames, "\0").encode(), np.uint8)

    def __or__(self, other: "Observed") -> "Observed":
        cause, in_doubt = self.software_because or other.software_because, self.in_doubt or other.in_doubt
        frames = max(len(self.frame_types), len(other.frame_types))
        types = np.maximum(self.type_numbers(frames), other.type_numbers(frames)).tobytes().decode()
        packets = max(self.packets, other.packets, key=len)
        whole, most_combed = self.whole or other.whole, max(self.most_combed, other.most_combed)
        return Observed(self.sizes | other.sizes, cause, in_doubt, whole, types, packets, most_combed)


@dataclass(frozen=True, eq=False)
class Track:
    role: str
    video: Video
    recipe: Recipe
    stored_fps: float
    clip: slice = field(default_factory=lambda: WHOLE)
    """The pictures that are compared. `times` and all frame numbers count from the first of them."""
    observed: Observed = Observed()
    fills_pauses: Filling | None = None
    """Where a frame gives a picture for each period that it stays on screen."""

    @property
    def fps(self) -> float:
        return self.fills_pauses.fps if self.fills_pauses else self.stored_fps * self.recipe.pictures_per_frame

    @property
    def stored_frames(self) -> int:
        return max(len(whole.stamps) if (whole := self.observed.whole) else self.video.timing.frames, 1)

    @property
    def damaged(self) -> bool:
        return self.observed.whole is not None and self.observed.whole.damaged

    @cached_property
    def times(self) -> Array:
        """Of each picture, in seconds from the first."""
        times = self._whole_times[self.clip]
        return times - times[0] if self.clip.start else times

    @property
    def whole_length(self) -> int:
        """In pictures, whatever the `clip`."""
        return len(self._whole_times)

    @cached_property
    def key_frames(self) -> Array:
        """The pictures that a decode can start from. One before the `clip` has a number below 0."""
        keys = key_frames(self.video, self.stored_frames, self.damaged)
        pictures = np.ceil(keys * float(self.recipe.pictures_per_frame)).astype(np.int64)
        pictures = np.searchsorted(self._filled[0], pictures) if self.fills_pauses else pictures
        return pictures - int(self.clip.start)

    def without_repeats(self, pictures: Array) -> Array:
        """The numbers that these pictures of the whole track have where no pause is filled."""
        numbers: Array = self._filled[0][pictures] if self.fills_pauses else pictures
        return numbers

    @cached_property
    def numbers_in_file(self) -> list[int]:
        """The number that a result gives each picture of the `clip`."""
        return list(self.without_repeats(np.arange(self.whole_length))[self.clip].tolist())

    def fitted_filling(self, shown: Array) -> Filling | None:
        """`fills_pauses`, for a PVS that shows these pictures of the `clip`."""
        frames = self.without_repeats(shown + self.clip.start)
        return self.fills_pauses and self.fills_pauses.fitted(self._unfilled_times, frames)

    def settled(self) -> Observed:
        """What the video holds, by decoding all of it."""
        log = decode_log(self.video.opener, self.video.max_frames)
        if not log.stamps:
            raise self.video.opener.input.error("changed while it was being read")
        return Observed(frozenset(log.sizes), whole=log)

    @property
    def info(self) -> VideoInfo:
        video = self.video
        stored = video.opener.input.name, *video.stored_size, self.stored_frames, self.stored_fps, video.pixels.name
        return VideoInfo(*stored, video.codec, self._kbps, video.stream, self.recipe.samples)

    @property
    def _kbps(self) -> float | None:
        video, timing = self.video, self.video.timing
        if timing.packets is None or timing.frames < 2 or video.codec in UNCOMPRESSED:
            return None
        sizes = timing.packets.sizes[: timing.frames * (1 + video.opener.weave)]
        return float(sizes.sum() * 8 / duration(timing.frames, self.stored_fps, timing.times) / 1000)

    @property
    def warnings(self) -> list[Notice]:
        notices, observed = [], self.observed
        if len(self.video.streams) > 1 and self.video.opener.stream is None:
            numbers = ", ".join(map(str, self.video.streams))
            message = (
                f"the {self.role} has the video streams {numbers}, and its default, {self.video.stream}, was taken"
            )
            notices.append(Notice("other_streams", f"{message}; --{self.role.lower()}-stream chooses"))
        if self.video.timing.cut_short:
            message = f"the {self.role} is cut short, and is scored as far as it goes: {self.stored_frames} frames"
            notices.append(Notice("cut_short", message))
        if self.damaged:
            notices.append(Notice("damaged", f"the {self.role} has damaged packets, and is scored as decoded"))
        if observed.software_because and hwaccel_setting() == "cuda":
            message = f"the {self.role} was decoded in software: {observed.software_because}"
            notices.append(Notice("software_decoding", message))
        if len(observed.sizes) > 1:
            sizes = ", ".join(f"{width}x{height}" for width, height in sorted(observed.sizes)[:6])
            message = f"the {self.role} changes resolution ({sizes}); each frame was scaled, bicubic"
            notices.append(Notice("resolution_changes", message))
        return notices

    @cached_property
    def _whole_times(self) -> Array:
        return self._filled[1] if self.fills_pauses else self._unfilled_times

    @cached_property
    def _filled(self) -> tuple[Array, Array]:
        assert self.fills_pauses
        return self.fills_pauses.filled(self._unfilled_times)

    @cached_property
    def _unfilled_times(self) -> Array:
        timing, whole = self.video.timing, self.observed.whole
        times = timing.times
        if whole and times is not None and (whole.damaged or len(whole.stamps) != timing.frames):
            stamps = joined(whole.stamps, clock_restarts(whole.stamps, whole.tick)) if timing.restarts else whole.stamps
            times = times_of(stamps, whole.tick)
        if times is None or self.recipe.pictures_per_frame != 1:
            return np.arange(math.ceil(self.stored_frames * self.recipe.pictures_per_frame)) / self.fps
        return times
