"""Opens a file's container and finds its video stream."""

import functools
import re
import stat
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePath

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from framegauge.errors import InputError
from framegauge.video.extensions import RAW_EXTENSIONS
from framegauge.video.film_grain import leave_out_grain
from framegauge.video.heif import HeifError, HeifImage, read_heif
from framegauge.video.inputs import Input, Limits, RawFormat

# These start with a signature, so raw pixels are not mistaken for them.
SIGNED_DEMUXERS = "yuv4mpegpipe,mov,matroska,avi,ivf,nut,mxf"
# None of these follows a reference to another file or address.
UPLOAD_DEMUXERS = (
    f"{SIGNED_DEMUXERS},mpegts,mpeg,mpegvideo,flv,ogg,asf,dv,h261,h263,h264,hevc,vvc,m4v,obu,av1,vc1,mjpeg,"
    "gif,apng,png_pipe,jpeg_pipe,j2k_pipe,webp_pipe,bmp_pipe,tiff_pipe,ppm_pipe,pgm_pipe,pam_pipe,dpx_pipe,"
    "exr_pipe,wav,mp3,aac,flac,rawvideo"  # Audio opens so that the refusal can say what the file is.
)
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |file ['\"/.\w]|v=0|(<\?xml[^>]*>\s*)?<MPD)")
_PIPE = "is a pipe or a device; only compare and submit read pipes"
_NUMBERED = re.compile(r"(.*)%0?\d*d(.*)", re.DOTALL)
# PyAV 18 refuses a file whose tags are not UTF-8, unless told otherwise. PyAV 19 takes it, and has no such argument.
_open: Callable[..., InputContainer] = functools.partial(
    av.open, mode="r", **({"metadata_errors": "replace"} if av.__version__.startswith("18.") else {})
)


@dataclass(frozen=True)
class Opener:
    """How to open one input, as often as is needed."""

    input: Input
    limits: Limits
    format: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    frames: int | None = None
    """The length, where the file's size or the folder's listing gives it."""
    image: HeifImage | None = None
    """For a HEIC or AVIF still."""
    film_grain: bool = True
    """Whether to add the grain that AV1 asks for."""
    tick: Callable[[], None] = lambda: None
    """Called for each packet scanned and each frame decoded, so that no length of video looks like a hang."""

    @contextmanager
    def open(self) -> Iterator[tuple[InputContainer, VideoStream]]:
        with self._container() as container:
            for stream in () if self.film_grain else container.streams.video:
                leave_out_grain(stream)
            yield container, self._video_stream(container)

    def check_size(self, width: int, height: int) -> None:
        if max(width, height) > self.limits.max_side:
            raise self.input.error(f"{width}x{height} is past the limit of {self.limits.max_side} pixels a side")

    def refusal(self, cause: str) -> InputError:
        """An error for a file that FFmpeg cannot read, with a better cause where its first bytes give one."""
        with self.input.path.open("rb") as file:
            head = file.read(256)
        if _PLAYLIST.match(head):
            cause = "is a playlist or a concat script, not a video"
        elif header := re.match(rb"YUV4MPEG2 W(\d+) H(\d+)", head):
            self.check_size(int(header[1]), int(header[2]))
        elif head.startswith(b"\x89PNG") and len(head) >= 24:
            self.check_size(*struct.unpack(">II", head[16:24]))
        elif head[4:8] == b"ftyp":
            cause = f"{cause}; an MP4 that is cut short before its index cannot be read"
        return self.input.error(cause)

    def _container(self) -> InputContainer:
        options = {"max_pixels": str(min(self.limits.max_side**2, 2**31 - 1)), **self.options}
        if self.input.untrusted:
            options.setdefault("format_whitelist", UPLOAD_DEMUXERS)
        try:
            if self.format == "image2":
                folder = str(self.input.path.absolute().parent).replace("%", "%%")
                return _open(f"file:{folder}/{self.input.path.name}", format="image2", options=options)
            # By descriptor: no character of the name means anything, and nothing else can be reached.
            with self.input.path.open("rb", buffering=0) as file:
                options |= {"fd": str(file.fileno()), "protocol_whitelist": "fd"}
                return _open("fd:", format=self.format, options=options)
        except av.FFmpegError as error:
            if self.format == "image2":
                raise self.input.error(f"the images cannot be read ({error.strerror})") from None
            raise self.refusal("is not a video or an image in a format that can be read") from None
        except OSError as error:
            raise self.input.error(f"cannot be opened ({error.strerror})") from None

    def _video_stream(self, container: InputContainer) -> VideoStream:
        covers = Disposition.attached_pic | Disposition.timed_thumbnails
        videos = [stream for stream in container.streams.video if not stream.disposition & covers]
        if self.image:
            videos = [stream for stream in videos if stream.id in self.image.tiles]
        if not videos:
            raise self.input.error("holds audio but no video" if container.streams.audio else "holds no video")
        if not (readable := [stream for stream in videos if stream.codec_context is not None]):
            raise self.input.error("its video is in a codec that cannot be decoded")
        # Cover art that is not marked as such has one frame.
        stream = max(readable, key=lambda s: (s.frames != 1, s.codec_context.name not in ("png", "mjpeg")))
        self.check_size(stream.codec_context.width, stream.codec_context.height)
        return stream


def find_opener(source: Input, limits: Limits) -> Opener | None:
    """How to open `source`, or None for raw pixels, which `raw_opener` takes."""
    source.check_received()
    try:
        status = source.path.stat()
    except (FileNotFoundError, NotADirectoryError):
        if not source.untrusted and (sequence := _sequence_opener(source, limits)):
            return sequence
        raise source.error(_PIPE if str(source.path) == "-" else "no such file") from None
    except (OSError, ValueError) as error:
        raise source.error(f"cannot be opened ({getattr(error, 'strerror', error)})") from None
    if stat.S_ISDIR(status.st_mode):
        raise source.error("is a folder; for numbered images, give a pattern such as frames/%04d.png")
    if not stat.S_ISREG(status.st_mode):
        raise source.error(_PIPE)
    if status.st_size == 0:
        raise source.error("is empty")
    if PurePath(source.name).suffix.lower() not in RAW_EXTENSIONS:
        return Opener(source, limits, image=_heif_image(source, limits))
    misnamed = Opener(source, limits, options={"format_whitelist": SIGNED_DEMUXERS})
    try:
        with misnamed.open():
            return misnamed
    except InputError:
        return None


def _heif_image(source: Input, limits: Limits) -> HeifImage | None:
    try:
        with source.path.open("rb") as file:
            image = read_heif(file)
    except HeifError as error:
        raise source.error(str(error)) from None
    except OSError as error:
        raise source.error(f"cannot be opened ({error.strerror})") from None
    if image:
        Opener(source, limits).check_size(image.area.width, image.area.height)
    return image


def raw_opener(source: Input, limits: Limits, raw: RawFormat) -> Opener:
    if raw.size is None or raw.pix_fmt is None:
        raise source.error("is raw video, so it needs --size and --pix-fmt")
    size = f"{raw.size[0]}x{raw.size[1]}"
    options = {"video_size": size, "pixel_format": raw.pix_fmt}
    Opener(source, limits).check_size(*raw.size)
    each, length = frame_bytes(*raw.size, raw.pix_fmt), source.path.stat().st_size
    frames, rest = divmod(length, each)
    if rest:
        raise source.error(
            f"its {length} bytes are {frames} frames of {size} {raw.pix_fmt} at {each} bytes each, "
            f"with {rest} left over; check --size and --pix-fmt"
        )
    return Opener(source, limits, "rawvideo", options, frames)


def frame_bytes(width: int, height: int, pix_fmt: str) -> int:
    layout = av.VideoFormat(pix_fmt, width, height)
    if not layout.components:
        raise InputError(f"{pix_fmt} is not a format for raw pixels")
    if layout.is_planar:
        return sum(part.width * part.height * -(-part.bits // 8) for part in layout.components)
    step = 4096 // layout.chroma_width(4096)
    return -(-(-(-width // step) * step * layout.padded_bits_per_pixel) // 8) * height


def _sequence_opener(source: Input, limits: Limits) -> Opener | None:
    pattern = _NUMBERED.fullmatch(source.path.name)
    if pattern is None or not source.path.parent.is_dir():
        return None
    before, after = (re.escape(part.replace("%%", "%")) for part in pattern.groups())
    matches = (re.fullmatch(f"{before}([0-9]+){after}", path.name) for path in source.path.parent.iterdir())
    numbers = sorted({int(match[1]) for match in matches if match})
    if not numbers:
        return None
    if missing := next((n for n, found in enumerate(numbers, numbers[0]) if n != found), None):
        raise source.error(f"image {missing} is missing from the sequence {numbers[0]} to {numbers[-1]}")
    return Opener(source, limits, "image2", {"start_number": str(numbers[0])}, len(numbers))
