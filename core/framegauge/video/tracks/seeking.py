"""Some of a video's pictures, exactly as a whole decode gives them, without decoding all that come before."""

import dataclasses
import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field

import av
import numpy as np
from av.video.frame import PictureType

from framegauge.video.conversion.convert import Recipe, convert
from framegauge.video.files.decode import DecodeLog, decode
from framegauge.video.files.nvdec import Nvdec, NvdecError
from framegauge.video.files.probe import Video
from framegauge.video.frames import Frame
from framegauge.video.tracks.combing import CombingWatch
from framegauge.video.tracks.prefetch import Prefetch
from framegauge_gpu import Array

FIELD_REACH = 2
"""How many frames, or cycles of a pulldown, the filters that work on fields need on either side."""
CONVERTED_GAP = 8
"""A gap of up to this many frames is converted too, which costs less than starting the filters again."""
DECODED_GAP, DECODED_GAP_ON_NVDEC = 8, 100
"""A seek that saves no more frames than this is not worth making. It opens a decoder, which on NVDEC is slow."""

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
    nvdec: Nvdec | None = None
    """Dropped at its first error. Software then goes on from the same frame."""
    shared: "SharedDecode | None" = None
    """A decode of the whole video that is under way, to be used in place of the first."""
    sizes: set[tuple[int, int]] = field(default_factory=set)
    """Of the frames that it has given."""
    combing: CombingWatch = field(init=False)
    software_because: str | None = None
    as_promised: bool = True
    """False once a decode from the start has met damage, or other frames than the packets promised."""
    frame_types: bytearray = field(init=False)
    """FFmpeg's number for the type of each frame that it has given, and 0 for the others."""
    packets: list[int] | None = None
    """The packet of each frame so far, where only the decoder knows it."""

    def __post_init__(self) -> None:
        self.frame_types = bytearray(self.stored)
        self.combing = CombingWatch(self.video.interlaced, self.nvdec)

    def pictures(self, recipe: Recipe, wanted: Array) -> Generator[tuple[int, Frame], None, None]:
        """Those of these rising numbers that the video has."""
        is_wanted = np.bincount(wanted) > 0
        with closing(self.frames(_stored_frames(wanted, recipe, self.stored))) as frames:
            for first, run in _consecutive(frames):
                for number, picture in enumerate(convert(run, recipe), int(first * recipe.pictures_per_frame)):
                    if number < len(is_wanted) and is_wanted[number]:
                        yield number, picture

    def frames(self, wanted: Array) -> Generator[Numbered, None, None]:
        """The same, as they are decoded."""
        keys = key_frames(self.video, self.stored, self.damaged)
        while len(wanted):
            starts = keys[np.searchsorted(keys, wanted, "right") - 1]
            gap = DECODED_GAP_ON_NVDEC if self.nvdec else DECODED_GAP
            run = wanted[: np.append(starts[1:] > wanted[:-1] + gap, True).argmax() + 1]
            given = 0
            try:
                with closing(self._run(int(starts[0]), run)) as frames:
                    for numbered in frames:
                        given += 1
                        yield numbered
            except _LostError:
                keys = keys[:1]
            except NvdecError as error:
                self.nvdec, self.software_because = None, str(error)
            else:
                wanted = wanted[len(run) :]
                continue
            self.as_promised &= given < len(run)  # or the fault lies past the last frame, where no retry would look
            wanted = wanted[given:]

    def _run(self, start: int, wanted: Array) -> Generator[Numbered, None, None]:
        """`wanted`, from one decode. Past the video's last frame it makes sure that there is no other."""
        last, stamps = int(wanted[-1]), self.video.timing.stamps
        is_wanted, to_end = (np.bincount(wanted) > 0).tolist(), last + 1 == self.stored
        # Over a whole file, the count of the frames is check enough.
        is_whole = to_end and not start and self.stored != self.video.max_frames
        due = None if stamps is None or is_whole else stamps[start : last + 1].tolist()
        decoded, log = self._decode(start, last, to_end)
        number = start - 1
        with suppress(av.FFmpegError), closing(decoded):
            for number, frame in enumerate(decoded, start):
                in_place = number <= last and (due is None or due[number - start : number - start + 1] == [frame.pts])
                # The recovery point of a gradual refresh is marked as a key frame too.
                self._expect(in_place and not log.damaged and (number > start or _is_intra(frame, start)), start)
                if number <= last and is_wanted[number]:
                    self._observe(number, frame)
                    yield number, frame
        self._expect(number == last and not log.damaged, start)

    def _observe(self, number: int, frame: av.VideoFrame) -> None:
        self.sizes.add((frame.width, frame.height))
        self.frame_types[number] = frame.pict_type
        self.combing.see(number, frame)

    def _expect(self, sound: bool, start: int) -> None:
        if not sound and start:
            raise _LostError
        self.as_promised &= sound

    def _decode(self, start: int, last: int, to_end: bool) -> tuple[Generator[av.VideoFrame, None, None], DecodeLog]:
        if self.shared and (taken := self.shared.take()):
            return taken
        opener, stamps, log = self.video.opener, self.video.timing.stamps, DecodeLog()
        if (scanned := self.video.timing.packets) and scanned.shown is None and not start:
            self.packets = log.packets = []
        key = int(stamps[start]) if start and stamps is not None else None
        trusted = not self.damaged and self.stored == self.video.timing.frames
        is_cut = not to_end or self.stored == self.video.max_frames
        until = int(stamps[last]) if stamps is not None and trusted and is_cut else None
        if start and opener.frames is not None:
            if "start_number" in opener.options:
                skip = {"start_number": str(int(opener.options["start_number"]) + start)}
            else:
                skip = {"skip_initial_bytes": str(opener.input.path.stat().st_size // opener.frames * start)}
            opener = dataclasses.replace(opener, options={**opener.options, **skip})
        frames = last + 1 - start + (to_end and self.stored != self.video.max_frames)
        return decode(opener, log, self.threads, frames, key=key, last=until, nvdec=self.nvdec), log


class SharedDecode:
    """One reader's claim on a decode of a whole video that several read side by side. It is good for one use."""

    def __init__(self, frames: Prefetch[av.VideoFrame], reader: int, log: DecodeLog) -> None:
        self._frames, self._reader, self._log = frames, reader, log
        self._unused = True

    def take(self) -> tuple[Generator[av.VideoFrame, None, None], DecodeLog] | None:
        unused, self._unused = self._unused, False
        return (self._frames.read(self._reader), self._log) if unused else None

    def close(self) -> None:
        """Stop holding the others up."""
        if self._unused:
            self._unused = False
            self._frames.leave(self._reader)


def key_frames(video: Video, stored: int, damaged: bool) -> Array:
    """Those that a decode may start from."""
    return video.key_frames if not damaged and stored == video.timing.frames else np.zeros(1, np.int64)


def _is_intra(frame: av.VideoFrame, start: int) -> bool:
    return not start or frame.pict_type in (PictureType.I, PictureType.NONE)


def _stored_frames(pictures: Array, recipe: Recipe, stored: int) -> Array:
    """The frames that it takes to make these pictures."""
    reach = FIELD_REACH if recipe.samples.kept_fields or recipe.pulldown else 0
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
