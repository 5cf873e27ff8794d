"""Opens a file's container and finds its video stream."""

import functools
import re
import shlex
import stat
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from framegauge.errors import InputError
from framegauge.video.extensions import CR_FIRST, JPEG_EXTENSIONS, RAW_FORMATS, extension_of
from framegauge.video.files.film_grain import leave_out_grain
from framegauge.video.files.heif import HeifError, HeifImage, read_heif
from framegauge.video.inputs import Input, Limits, RawFormat

# These start with a signature, so raw pixels are not mistaken for them.
SIGNED_DEMUXERS = "yuv4mpegpipe,mov,matroska,avi,ivf,nut,mxf"
# None of these follows a reference to another file or address.
UPLOAD_DEMUXERS = (
    f"{SIGNED_DEMUXERS},mpegts,mpeg,mpegvideo,flv,ogg,asf,dv,h261,h263,h264,hevc,vvc,m4v,obu,av1,vc1,mjpeg,"
    "gif,apng,png_pipe,jpeg_pipe,j2k_pipe,webp_pipe,webp_anim,bmp_pipe,tiff_pipe,ppm_pipe,pgm_pipe,pam_pipe,dpx_pipe,"
    "exr_pipe,wav,mp3,aac,flac,rawvideo"  # Audio opens so that the refusal can say what the file is.
)
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |file ['\"/.\w]|v=0|(<\?xml[^>]*>\s*)?<MPD)")
_PIPE = "is a pipe or a device; only compare and submit read pipes"
_NO_DECODER = {
    "JPEG XL": re.compile(rb"\xff\x0a|\0\0\0\x0cJXL "),
    "animated WebP": re.compile(rb"RIFF....WEBPVP8X.*ANIM", re.DOTALL),
}
_JPEG = b"\xff\xd8\xff"
_MULTI_PICTURE = re.compile(rb"\xff\xe2..MPF\0", re.DOTALL)
_JPEG_HEADER_BYTES = 1 << 18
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
    stream: int | None = None
    """Which video stream, counted from 0, if not the default."""
    weave: bool = False
    """Whether each picture is a field, so that two make a frame."""
    tick: Callable[[], None] = lambda: None
    """Called for each packet scanned and each frame decoded, so that no length of video looks like a hang."""

    @contextmanager
    def open(self) -> Iterator[tuple[InputContainer, VideoStream]]:
        with self._container() as container:
            for stream in () if self.film_grain else container.streams.video:
                leave_out_grain(stream)
            stream = self._video_stream(container)
            if self.format == "rawvideo" and (fourcc := CR_FIRST.get(extension_of(self.input.name))):
                stream.codec_context.codec_tag = fourcc
            yield container, stream

    def check_size(self, width: int, height: int) -> None:
        if max(width, height) > self.limits.max_side:
            raise self.input.error(f"{width}x{height} is past the limit of {self.limits.max_side} pixels a side")

    def refusal(self, cause: str) -> InputError:
        """An error for a file that FFmpeg cannot read, with a better cause where its first bytes give one."""
        with self.input.path.open("rb") as file:
            head = file.read(256)
        if _PLAYLIST.match(head):
            cause = "is a playlist or a concat script, not a video"
        elif kind := next((kind for kind, signature in _NO_DECODER.items() if signature.match(head)), None):
            pipe = f"ffmpeg -i {shlex.quote(self.input.name)} -c:v ffv1 -f nut - | framegauge compare SRC -"
            cause = f"is {kind}, which this build of PyAV cannot decode; pipe it in from a recent FFmpeg"
            cause += f": {pipe}" if pipe.isprintable() else ""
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

    def main_streams(self, container: InputContainer) -> list[VideoStream]:
        """Those that a player would offer: no cover art, and of a HEIC or AVIF only its first tile."""
        covers = Disposition.attached_pic | Disposition.timed_thumbnails
        videos = [stream for stream in container.streams.video if not stream.disposition & covers]
        if self.image:
            videos = [stream for stream in videos if stream.id in self.image.tiles][:1]
        if not videos:
            raise self.input.error("holds audio but no video" if container.streams.audio else "holds no video")
        return [stream for stream in videos if not _may_be_cover_art(stream)] or videos

    def _video_stream(self, container: InputContainer) -> VideoStream:
        streams, count = self.main_streams(container), len(container.streams.video)
        if self.stream is not None and not self.image:
            if self.stream >= count:
                raise self.input.error(f"has no video stream {self.stream}; it has {count}, counted from 0")
            streams = [container.streams.video[self.stream]]
        if not (readable := [stream for stream in streams if stream.codec_context is not None]):
            raise self.refusal("its video is in a codec that cannot be decoded")
        stream = max(readable, key=_preference)
        self.check_size(stream.codec_context.width, stream.codec_context.height)
        return stream


def _preference(stream: VideoStream) -> tuple[bool, int]:
    return bool(stream.disposition & Disposition.default), stream.codec_context.width * stream.codec_context.height


def _may_be_cover_art(stream: VideoStream) -> bool:
    """Of that which is not marked as such. Not every container counts frames."""
    is_image = stream.codec_context is not None and stream.codec_context.name in ("png", "mjpeg")
    return stream.frames == 1 or (is_image and not stream.frames)


def find_opener(source: Input, limits: Limits) -> Opener | None:
    """How to open `source`, or None for raw pixels, which `raw_opener` takes."""
    source.check_received()
    if source.array:
        return Opener(source, limits, "array", {"start_number": "0"}, len(source.array.array))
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
    if extension_of(source.name) not in RAW_FORMATS:
        if _is_one_jpeg(source):  # as one packet, of which the decoder reads the first image
            return Opener(source, limits, "jpeg_pipe", {"frame_size": str(status.st_size), "fflags": "noparse"})
        return Opener(source, limits, image=_heif_image(source, limits))
    misnamed = Opener(source, limits, options={"format_whitelist": SIGNED_DEMUXERS})
    try:
        with misnamed.open():
            return misnamed
    except InputError:
        return None


def _is_one_jpeg(source: Input) -> bool:
    """What follows a photo's first image is a gain map, a depth map or a preview. In Motion JPEG it is a frame."""
    with suppress(OSError), source.path.open("rb") as file:
        if file.read(len(_JPEG)) == _JPEG and source.path.stat().st_size < 2**31:
            named = extension_of(source.name) in JPEG_EXTENSIONS
            return named or bool(_MULTI_PICTURE.search(b"\xff" + file.read(_JPEG_HEADER_BYTES)))
    return False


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
    raw = raw_format(source, raw, ())
    if raw.size is None or raw.pix_fmt is None:
        raise source.error("is raw video, so it needs --size and --pix-fmt")
    size = f"{raw.size[0]}x{raw.size[1]}"
    if (extension := extension_of(source.name)) in CR_FIRST and not av.VideoFormat(raw.pix_fmt).name.startswith("yuv"):
        raise source.error(f"{extension} holds three planes, so it cannot be {raw.pix_fmt}; check --pix-fmt")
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


def raw_format(source: Input, given: RawFormat, others: Iterable[Input]) -> RawFormat:
    """With its extension's pixel format, where `given` has none, or has one for a raw file among `others`."""
    own = RAW_FORMATS.get(extension_of(source.name))
    is_for_another = any(RAW_FORMATS.get(extension_of(other.name), "coded") is None for other in others)
    return replace(given, pix_fmt=own) if own and (is_for_another or not given.pix_fmt) else given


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
