"""What a file holds, from its header, its packets and its first frame."""

from contextlib import closing, suppress
from dataclasses import dataclass

import av
import numpy as np
from av.container import InputContainer
from av.filter import Graph
from av.video.stream import VideoStream

from framegauge.video.container import Opener
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.film_grain import has_grain
from framegauge.video.filters import through_graph
from framegauge.video.orientation import Orientation
from framegauge.video.packets import check_segments
from framegauge.video.pixels import PixelFormat
from framegauge.video.timing import Timing, scan_timing
from framegauge_gpu import Array

# The code points of ITU-T H.273.
_MATRICES = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020", 10: "bt2020"}
_TRANSFERS = {0: None, 2: None, 16: "PQ", 18: "HLG"}
_PRIMARIES = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m", 9: "bt2020", 11: "DCI-P3", 12: "Display P3"}
_UNSPECIFIED = (0, 2)
_RANGES = {1: False, 2: True}
# Those that have a place for the primaries and the transfer function.
_TAGGED_CONTAINERS = ("mov", "matroska", "mxf")
_TAGGED_CODECS = ("h264", "hevc", "vvc", "av1", "mpeg2video", "prores")
_TIMECODED_CODECS = ("mpeg2video", "h264", "hevc")


@dataclass(frozen=True)
class Video:
    opener: Opener
    timing: Timing
    max_frames: int | None
    stored_size: tuple[int, int]
    pixels: PixelFormat
    orientation: Orientation
    pixel_aspect: float
    """Of the upright picture."""
    interlaced: bool
    full_range: bool | None
    """None where it is not tagged, as for the two below."""
    matrix: str | None
    transfer: str | None
    """`SDR`, `PQ` or `HLG`."""
    first_frame: av.VideoFrame
    codec: str
    profile: str | None
    film_grain: bool = False
    """Whether the stream asks for grain synthesis."""
    can_be_tagged: bool = False
    """Whether its container or its codec can state primaries and a transfer function. Raw video and Y4M cannot."""
    timecode: str | None = None
    """Of the first frame, as the file states it."""

    @property
    def primaries(self) -> str | None:
        code = self.first_frame.color_primaries
        return None if code in _UNSPECIFIED else _PRIMARIES.get(code, f"H.273's number {code}")

    @property
    def has_matrix_tag(self) -> bool:
        return self.pixels.rgb or self.pixels.grey or self.first_frame.colorspace not in _UNSPECIFIED

    @property
    def first_field(self) -> str:
        """`top` or `bottom`, as interlaced video is flagged. PyAV does not give that flag, but a filter sees it."""
        frame, graph = self.first_frame, Graph()
        source = graph.add("buffer", f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}:time_base=1")
        select = graph.add("select", "eq(interlace_type,TOPFIRST)")
        graph.link_nodes(source, select, graph.add("buffersink")).configure()
        return "top" if list(through_graph(graph, [frame])) else "bottom"

    @property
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


def probe(opener: Opener, max_frames: int | None) -> Video:
    with closing(decode(opener, DecodeLog(), 1, 1)) as frames:
        frame = next(frames, None)
    with opener.open() as (container, stream):
        pixel_aspect = float(stream.sample_aspect_ratio or 1)
        film_grain = frame is not None and has_grain(stream, lambda: _first_packet(opener))
        codec, profile = stream.codec_context.codec.canonical_name, stream.codec_context.profile
        can_be_tagged = container.format.name.startswith(_TAGGED_CONTAINERS) or codec in _TAGGED_CODECS
        timecode = _timecode(container, stream, frame if codec in _TIMECODED_CODECS else None)
        timing = scan_timing(opener, container, stream, max_frames)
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
        interlaced=frame.interlaced_frame,
        full_range=frame.format.name.startswith("yuvj") or _RANGES.get(frame.color_range),
        matrix=_MATRICES.get(frame.colorspace),
        transfer=_TRANSFERS.get(frame.color_trc, "SDR"),
        first_frame=frame,
        codec=codec,
        profile=profile,
        film_grain=film_grain,
        can_be_tagged=can_be_tagged,
        timecode=timecode,
    )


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
    seconds = timing.frames / (timing.fps or 25)
    if timing.times is not None:
        seconds = max(seconds, timing.times[-1])
    if limits.max_seconds is not None and seconds > limits.max_seconds:
        raise opener.input.error(f"its duration of {seconds:.1f} s is past the limit of {limits.max_seconds:g} s")
