"""What a file holds, from its header, its packets and its first frame."""

import math
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from framegauge.errors import InputError
from framegauge.samples import HDR, Samples
from framegauge.video.arrays import ArrayVideo
from framegauge.video.files.container import Opener
from framegauge.video.files.decode import DecodeLog, decode
from framegauge.video.files.film_grain import has_grain
from framegauge.video.files.packets import check_segments
from framegauge.video.files.tags import UNSPECIFIED, tagged_samples
from framegauge.video.files.timing import Timing, scan_timing
from framegauge.video.filters import filtered
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import PixelFormat, plane_arrays
from framegauge_gpu import Array

# Those that have a place for the primaries and the transfer function.
_TAGGED_CONTAINERS = ("mov", "matroska", "mxf")
_TAGGED_CODECS = ("h264", "hevc", "vvc", "av1", "mpeg2video", "prores")
_TIMECODED_CODECS = ("mpeg2video", "h264", "hevc")


@dataclass(frozen=True, eq=False)
class Video:
    opener: Opener
    timing: Timing
    max_frames: int | None
    stored_size: tuple[int, int]
    pixels: PixelFormat
    samples: Samples
    """As they are tagged."""
    orientation: Orientation = Orientation()  # noqa: RUF009
    pixel_aspect: float = 1.0
    """Of the upright picture."""
    probed_frame: av.VideoFrame | None = None
    """The first. None for an array, which may be on a GPU."""
    codec: str = "rawvideo"
    profile: str | None = None
    film_grain: bool = False
    """Whether the stream asks for grain synthesis."""
    can_be_tagged: bool = False
    """Whether its container or its codec can state primaries and a transfer function. Raw video and Y4M cannot."""
    timecode: str | None = None
    """Of the first frame, as the file states it."""
    stream: int = 0
    streams: tuple[int, ...] = (0,)
    """Its number among the file's video streams, and those of all that it was chosen from."""

    @property
    def first_frame(self) -> av.VideoFrame:
        return self.probed_frame or next(decode(self.opener, DecodeLog(), 1, 1))

    @property
    def interlaced(self) -> bool:
        return self.samples.interlaced

    @property
    def is_coded_as_fields(self) -> bool:
        """FFmpeg flags an HEVC picture as interlaced only where it is a single field, and does not weave it."""
        return self.codec == "hevc" and self.interlaced and not self.opener.weave and self.timing.frames > 1

    @property
    def is_cut_out(self) -> bool:
        """Whether part of its first frame is transparent."""
        if not self.samples.alpha:
            return False
        [alpha] = filtered([self.first_frame], [("format", "rgba"), ("alphaextract", "")])
        return bool(plane_arrays(alpha, 8)[0].min() < 255)

    @property
    def dynamic_range(self) -> str | None:
        """`SDR`, `PQ` or `HLG`, or None where it is not tagged."""
        return self.samples.transfer if self.samples.transfer in (None, *HDR) else "SDR"

    @property
    def has_matrix_tag(self) -> bool:
        return self.pixels.rgb or self.pixels.grey or self.first_frame.colorspace not in UNSPECIFIED

    @cached_property
    def key_frames(self) -> Array:
        """Those that a decode may start from, if the packets are sound."""
        timing = self.timing
        if self.opener.frames is not None:
            return np.arange(timing.frames)
        if timing.stamps is None or timing.key_frames is None or self.first_frame.pts != timing.stamps[0]:
            return np.zeros(1, np.int64)
        return np.union1d([0], timing.key_frames)

    @property
    def is_rgb_or_tiled(self) -> bool:
        """Such a SRC is compared in limited range, so that a tiled still scores as the PNG that it decodes to."""
        return self.pixels.rgb or bool(self.opener.image and len(self.opener.image.tiles) > 1)

    @property
    def size(self) -> tuple[int, int]:
        """Of the upright picture."""
        width, height = self.stored_size
        return (height, width) if self.orientation.transpose else (width, height)

    @property
    def shape(self) -> float:
        """Its width over its height, as it is shown."""
        return self.size[0] * self.pixel_aspect / self.size[1]


def probe(opener: Opener, max_frames: int | None) -> Video:
    if array := opener.input.array:
        return _of_array(opener, array, max_frames)
    with closing(decode(opener, DecodeLog(), 1, 1)) as frames:
        frame = next(frames, None)
    with opener.open() as (container, stream):
        pixel_aspect = float(stream.sample_aspect_ratio or 1)
        film_grain = frame is not None and has_grain(stream, lambda: _first_packet(opener))
        codec, profile = stream.codec_context.codec.canonical_name, stream.codec_context.profile
        can_be_tagged = container.format.name.startswith(_TAGGED_CONTAINERS) or codec in _TAGGED_CODECS
        timecode = _timecode(container, stream, frame if codec in _TIMECODED_CODECS else None)
        samples = tagged_samples(opener, stream, frame) if frame else Samples()
        videos = list(container.streams.video)
        streams = tuple(map(videos.index, opener.main_streams(container)))
        timing = scan_timing(opener, container, stream, max_frames and max_frames * (1 + opener.weave))
    timing = timing.woven() if opener.weave else timing
    _check_length(opener, timing)
    check_segments(opener.input, timing.packets)
    if frame is None:
        cause = "has no frame that can be decoded"
        raise opener.input.error(cause) if opener.format else opener.refusal(cause)
    orientation = opener.image.orientation if opener.image else Orientation.of(frame)
    return Video(
        opener=opener,
        timing=timing,
        max_frames=max_frames,
        stored_size=(frame.width, frame.height),
        pixels=PixelFormat.named(frame.format.name),
        orientation=orientation,
        pixel_aspect=1 / pixel_aspect if orientation.transpose else pixel_aspect,
        samples=samples,
        probed_frame=frame,
        codec=codec,
        profile=profile,
        film_grain=film_grain,
        can_be_tagged=can_be_tagged,
        timecode=timecode,
        stream=videos.index(stream),
        streams=streams,
    )


def _of_array(opener: Opener, array: ArrayVideo, max_frames: int | None) -> Video:
    (frames, height, width), pixels = array.array.shape[:3], PixelFormat.named(array.pix_fmt)
    opener.check_size(width, height)
    samples = Samples(matrix="rgb" if pixels.rgb else None, range="full")
    return Video(opener, Timing(min(frames, max_frames or frames), None), max_frames, (width, height), pixels, samples)


def woven_if_fields(video: Video, other: Video | None) -> Video:
    """Unless the other video's shape shows that an encoder was given whole frames, and told that they were fields."""
    if not video.is_coded_as_fields:
        return video
    if other and not other.is_coded_as_fields and not other.opener.weave and video.shape < math.sqrt(2) * other.shape:
        return video
    return probe(replace(video.opener, weave=True), video.max_frames)


def with_raw_formats(error: InputError, *videos: Video) -> InputError:
    advice = raw_advice(*videos)
    return type(error)(f"{error}{advice}") if advice else error


def raw_advice(*videos: Video) -> str:
    """To end a message about pictures that don't match, which is what raw video does when it is misread."""
    raw = [video for video in videos if video.opener.format == "rawvideo"]
    read = " and ".join(f"{it.opener.options['video_size']} {it.pixels.name}" for it in raw)
    return f"; the raw video was read as {read}, so check --size and --pix-fmt" if raw else ""


def _timecode(container: InputContainer, stream: VideoStream, frame: av.VideoFrame | None) -> str | None:
    """The stream's, the file's, a timecode track's, or the one that is coded with the picture."""
    tags = [stream.metadata, container.metadata, *(track.metadata for track in container.streams.data)]
    tags += [frame.metadata] if frame else []
    return next((text for each in tags for key, text in each.items() if key.lower() == "timecode"), None)


def _first_packet(opener: Opener) -> bytes:
    with opener.open() as (container, stream), suppress(av.FFmpegError):
        return bytes(next(container.demux(stream)))
    return b""


def _check_length(opener: Opener, timing: Timing) -> None:
    limits = opener.limits
    if limits.max_frames is not None and timing.frames > limits.max_frames:
        raise opener.input.error(f"is past the limit of {limits.max_frames} frames")
    seconds = timing.frames / timing.assumed_fps
    if timing.times is not None:
        seconds = max(seconds, timing.times[-1])
    if limits.max_seconds is not None and seconds > limits.max_seconds:
        raise opener.input.error(f"its duration of {seconds:.1f} s is past the limit of {limits.max_seconds:g} s")
