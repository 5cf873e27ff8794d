"""Some of a video's pictures, exactly as a whole decode gives them, without decoding all that come before."""

import dataclasses
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field

import av
import numpy as np
from av.video.frame import PictureType

from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Frame
from framegauge.video.probe import Video
from framegauge_gpu import Array

FIELD_REACH = 2
"""How many frames, or cycles of a pulldown, the filters that work on fields need on either side."""
CONVERTED_GAP = 8
"""A gap of up to this many frames is converted too, which costs less than starting the filters again."""
DECODED_GAP = 8
"""A seek that saves no more frames than this is not worth making."""

Numbered = tuple[int, av.VideoFrame]


class _LostError(Exception):
    """What a seek found is not what the packets promised."""


@dataclass
class Seeker:
    """Seeks only where every frame that comes of it can be checked, and otherwise decodes from the start."""

    video: Video
    stored: int
    """How many frames the video has."""
    threads: int
    damaged: bool = False
    hardware: bool = False
    tick: Callable[[], None] = lambda: None
    """Called for each frame decoded."""
    logs: list[DecodeLog] = field(default_factory=list)
    """Of each decode that gave frames."""
    as_promised: bool = True
    """False once a decode from the start has met damage, or other frames than the packets promised."""

    def pictures(self, recipe: Recipe, wanted: Array) -> Generator[tuple[int, Frame], None, None]:
        """Those of these rising numbers that the video has."""
        is_wanted = np.bincount(wanted) > 0
        with closing(self._frames(_stored_frames(wanted, recipe, self.stored))) as frames:
            for first, run in _consecutive(frames):
                for number, picture in enumerate(convert(run, recipe), int(first * recipe.pictures_per_frame)):
                    if number < len(is_wanted) and is_wanted[number]:
                        yield number, picture

    def _frames(self, wanted: Array) -> Generator[Numbered, None, None]:
        given, keys = 0, self._key_frames()
        starts = keys[np.searchsorted(keys, wanted, "right") - 1]
        for run in np.split(wanted, np.flatnonzero(starts[1:] > wanted[:-1] + DECODED_GAP) + 1) if len(wanted) else ():
            try:
                with closing(self._run(int(starts[given]), run)) as frames:
                    for numbered in frames:
                        given += 1
                        yield numbered
            except _LostError:
                yield from self._run(0, wanted[given:])
                return

    def _key_frames(self) -> Array:
        """Those that a decode may start from."""
        timing = self.video.timing
        if not self.damaged and self.stored == timing.frames:
            if self.video.opener.frames is not None:
                return np.arange(self.stored)
            if (
                timing.stamps is not None
                and timing.key_frames is not None
                and self.video.first_frame.pts == timing.stamps[0]
            ):
                return np.union1d([0], timing.key_frames)
        return np.zeros(1, np.int64)

    def _run(self, start: int, wanted: Array) -> Generator[Numbered, None, None]:
        """`wanted`, from one decode. Past the video's last frame it makes sure that there is no other."""
        log, last, stamps = DecodeLog(), int(wanted[-1]), self.video.timing.stamps
        is_wanted = np.bincount(wanted) > 0
        stop = last + 1 + (last + 1 == self.stored != self.video.max_frames)
        number = start - 1
        with suppress(av.FFmpegError), closing(self._decode(start, stop - start, log)) as frames:
            for number, frame in enumerate(frames, start):
                self.tick()
                in_place = number <= last and (stamps is None or (number < len(stamps) and frame.pts == stamps[number]))
                # The recovery point of a gradual refresh is marked as a key frame too.
                self._expect(in_place and not log.damaged and (number > start or _is_intra(frame, start)), start)
                if number <= last and is_wanted[number]:
                    yield number, frame
        self._expect(number == last and not log.damaged, start)
        self.logs.append(log)

    def _expect(self, sound: bool, start: int) -> None:
        if not sound and start:
            raise _LostError
        self.as_promised &= sound

    def _decode(self, start: int, frames: int, log: DecodeLog) -> Generator[av.VideoFrame, None, None]:
        opener, stamps = self.video.opener, self.video.timing.stamps
        key = int(stamps[start]) if start and stamps is not None else None
        if start and opener.frames is not None:
            if opener.format == "image2":
                skip = {"start_number": str(int(opener.options["start_number"]) + start)}
            else:
                skip = {"skip_initial_bytes": str(opener.input.path.stat().st_size // opener.frames * start)}
            opener = dataclasses.replace(opener, options={**opener.options, **skip})
        return decode(opener, log, self.threads, frames, self.hardware, key)


def _is_intra(frame: av.VideoFrame, start: int) -> bool:
    return not start or frame.pict_type in (PictureType.I, PictureType.NONE)


def _stored_frames(pictures: Array, recipe: Recipe, stored: int) -> Array:
    """The frames that it takes to make these pictures."""
    reach = FIELD_REACH if recipe.deinterlace or recipe.pulldown else 0
    given, cycle = recipe.pictures_per_frame.as_integer_ratio()
    cycles = pictures // given
    runs = np.split(cycles, np.flatnonzero(np.diff(cycles) > 2 * reach + CONVERTED_GAP) + 1) if len(cycles) else []
    spans = [np.arange(max(run[0] - reach, 0) * cycle, min((run[-1] + reach + 1) * cycle, stored)) for run in runs]
    return np.concatenate([np.zeros(0, np.int64), *spans])


def _consecutive(frames: Iterable[Numbered]) -> Iterator[tuple[int, Iterator[av.VideoFrame]]]:
    """Each run of frames, with the number of its first."""
    for _, run in itertools.groupby(enumerate(frames), lambda item: item[1][0] - item[0]):
        _, (number, first) = next(run)
        yield number, itertools.chain([first], (frame for _, (_, frame) in run))  # noqa: B031
