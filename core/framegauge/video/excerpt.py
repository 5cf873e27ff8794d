"""A few pictures of a track, exactly as a whole decode gives them, without converting all that come before."""

import itertools
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing

import av
import numpy as np
from av.container import InputContainer
from av.video.frame import PictureType
from av.video.stream import VideoStream

from framegauge.video.convert import convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Frame
from framegauge.video.probe import Video
from framegauge.video.track import Track
from framegauge_gpu import Array

# These store when each frame is shown. AVI, for one, stores only when it is decoded.
SEEKABLE = ("mov", "matroska", "nut", "ivf", "mpegts", "flv")
FIELD_REACH = 2
"""How many frames, or cycles of a pulldown, the filters that work on fields need on either side."""
NEAR_FRAMES = 50
"""A gap that is decoded through, since a seek would land no nearer."""
SEEK_MARGINS = (0, 25, 250, 2500)
"""How many frames early to aim, since a seek can land past the key frame that is needed."""

Numbered = tuple[int, av.VideoFrame]


class _LostError(Exception):
    """What a seek found is not what the packets promised."""


def excerpt(
    track: Track, pictures: Collection[int], *, stored: int, damaged: bool, threads: int, tick: Callable[[], None]
) -> dict[int, Frame]:
    """`stored` and `damaged` are what a whole decode found. `tick` is called for each frame decoded."""
    video, reach = track.video, FIELD_REACH if track.recipe.deinterlace or track.recipe.pulldown else 0
    given, cycle = track.recipe.pictures_per_frame.as_integer_ratio()
    steps = range(-reach * cycle, (reach + 1) * cycle)
    around = (picture // given * cycle + step for picture in pictures for step in steps)
    wanted = sorted({index for index in around if 0 <= index < stored})

    def converted(frames: Generator[Numbered, None, None]) -> dict[int, Frame]:
        with closing(frames):
            numbered = (item for run in _consecutive(frames) for item in _pictures(run, track))
            return {index: frame for index, frame in numbered if index in pictures}

    found = None
    if not damaged and stored == video.timing.frames and video.timing.times is not None and not video.timing.restarts:
        try:
            found = converted(_by_seeking(video, video.timing.times, wanted, threads, tick))
        except (_LostError, av.FFmpegError):
            found = None
    if found is None:  # how damage is concealed depends on the threads, so it was measured on one
        found = converted(_from_the_start(video, wanted, 1 if damaged else threads, tick))
    if missing := set(pictures) - found.keys():
        raise video.opener.input.error(f"has no frame {min(missing)}; it is not the file that was measured")
    return found


def _consecutive(frames: Iterator[Numbered]) -> Iterator[list[Numbered]]:
    for _, run in itertools.groupby(enumerate(frames), lambda item: item[1][0] - item[0]):
        yield [numbered for _, numbered in run]


def _pictures(run: list[Numbered], track: Track) -> Iterator[tuple[int, Frame]]:
    first = int(run[0][0] * track.recipe.pictures_per_frame)
    return enumerate(convert((frame for _, frame in run), track.recipe), first)


def _from_the_start(
    video: Video, wanted: Sequence[int], threads: int, tick: Callable[[], None]
) -> Generator[Numbered, None, None]:
    with closing(decode(video.opener, DecodeLog(), threads, max(wanted, default=-1) + 1)) as frames:
        for index, frame in enumerate(frames):
            tick()
            if index in wanted:
                yield index, frame


def _by_seeking(
    video: Video, times: Array, wanted: Sequence[int], threads: int, tick: Callable[[], None]
) -> Generator[Numbered, None, None]:
    with video.opener.open() as (container, stream):
        if not container.format.name.startswith(SEEKABLE) or video.first_frame.pts is None or not stream.time_base:
            raise _LostError
        stream.codec_context.thread_type, stream.codec_context.thread_count = "AUTO", min(threads, 4)
        stamps = video.first_frame.pts + np.rint(times / float(stream.time_base)).astype(np.int64)
        frames: Iterator[Numbered] = iter(())
        index = None
        for target in wanted:
            if index is None or target - index > NEAR_FRAMES:
                frames = _from_a_key_frame(container, stream, stamps, target)
            for index, frame in frames:
                tick()
                video.opener.check_size(frame.width, frame.height)
                if index == target:
                    yield index, frame
                    break
            else:
                raise _LostError


def _from_a_key_frame(container: InputContainer, stream: VideoStream, stamps: Array, target: int) -> Iterator[Numbered]:
    """Frames from the last key frame before `target`, each of which bears its timestamp out."""
    period = (stamps[-1] - stamps[0]) // len(stamps)
    for margin in SEEK_MARGINS:
        container.seek(int(stamps[target] - margin * period), stream=stream)
        frames = container.decode(stream)
        early = itertools.takewhile(lambda frame: frame.pts is not None and frame.pts <= stamps[target], frames)
        key = next((frame for frame in early if frame.key_frame and frame.pict_type == PictureType.I), None)
        if key is not None and key.pts is not None:
            break
    else:
        raise _LostError
    for index, frame in enumerate(itertools.chain([key], frames), int(np.searchsorted(stamps, key.pts))):
        if frame.is_corrupt or index >= len(stamps) or frame.pts != stamps[index]:
            raise _LostError
        yield index, frame
