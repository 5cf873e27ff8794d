"""Writes a pattern as a still or as a video, always through a lossless codec."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from framegauge.errors import InputError
from framegauge.patterns.pattern import Pattern
from framegauge.video.pixels import PixelFormat

DEFAULT_FPS = Fraction(25)
_BT601_TAG = 6  # H.273's MatrixCoefficients


@dataclass(frozen=True)
class _FileType:
    muxer: str
    codec: str
    grey: str
    colour: str
    """The pixel formats that grey and colour patterns take unless told."""
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def still(self) -> bool:
        return self.muxer == "image2pipe"


_X264_LOSSLESS = {"qp": "0", "preset": "veryfast"}
FILE_TYPES = {
    ".png": _FileType("image2pipe", "png", "gray", "rgb24"),
    ".bmp": _FileType("image2pipe", "bmp", "bgr24", "bgr24"),
    ".tif": _FileType("image2pipe", "tiff", "gray", "rgb24"),
    ".tiff": _FileType("image2pipe", "tiff", "gray", "rgb24"),
    ".ppm": _FileType("image2pipe", "ppm", "rgb24", "rgb24"),
    ".pgm": _FileType("image2pipe", "pgm", "gray", "gray"),
    ".mkv": _FileType("matroska", "ffv1", "gray", "bgr0"),
    ".avi": _FileType("avi", "ffv1", "gray", "bgr0"),
    ".nut": _FileType("nut", "ffv1", "gray", "bgr0"),
    ".mp4": _FileType("mp4", "libx264", "yuv420p", "yuv420p", _X264_LOSSLESS),
    ".mov": _FileType("mov", "libx264", "yuv420p", "yuv420p", _X264_LOSSLESS),
    ".y4m": _FileType("yuv4mpegpipe", "rawvideo", "yuv420p", "yuv420p"),
    ".yuv": _FileType("rawvideo", "rawvideo", "yuv420p", "yuv420p"),
}


def write_pattern(
    pattern: Pattern,
    path: Path,
    *,
    frames: int = 1,
    fps: Fraction = DEFAULT_FPS,
    pix_fmt: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Path:
    """Write `pattern` in the type of file that `path`'s extension names. With several `frames` it moves."""
    file_type = _file_type(path, frames)
    pix_fmt = pix_fmt or (file_type.grey if pattern.grey else file_type.colour)
    if PixelFormat.named(pix_fmt).grey and not pattern.grey:
        raise InputError(f"{path.name}: {pattern.name} would lose its colour as {pix_fmt}")
    # Written aside, so that a failure leaves no half of a file, and an older one as it was.
    with tempfile.TemporaryDirectory(prefix=".pattern-", dir=path.parent) as folder:
        draft = Path(folder, "draft")
        try:
            _encode(pattern, draft, file_type, pix_fmt, frames, fps, progress)
        except OSError:
            raise
        except (av.FFmpegError, ValueError) as error:
            width, height = pattern.size
            raise InputError(
                f"{path.name}: a {path.suffix} file cannot hold {width}x{height} {pix_fmt}; "
                "try another size, pixel format or type of file"
            ) from error
        draft.replace(path)
    return path


def _file_type(path: Path, frames: int) -> _FileType:
    file_type = FILE_TYPES.get(path.suffix.lower())
    if file_type is None:
        raise InputError(f"{path.name}: a pattern is written without loss, as one of {', '.join(FILE_TYPES)}")
    if frames < 1:
        raise InputError(f"a pattern has at least 1 frame, not {frames}")
    if file_type.still and frames > 1:
        videos = ", ".join(suffix for suffix, other in FILE_TYPES.items() if not other.still)
        raise InputError(f"{path.name}: holds one picture; write {frames} frames as one of {videos}")
    return file_type


def _encode(
    pattern: Pattern,
    path: Path,
    file_type: _FileType,
    pix_fmt: str,
    frames: int,
    fps: Fraction,
    progress: Callable[[float], None] | None,
) -> None:
    pixels = PixelFormat.named(pix_fmt)
    # Y4M counts more than 8 bits as an extension, which it writes only when told to be lenient.
    with av.open(f"file:{os.fspath(path)}", "w", file_type.muxer, {"strict": "-1"}) as container:
        stream = container.add_stream(file_type.codec, fps, dict(file_type.options))
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.width, stream.codec_context.height = pattern.size
        stream.codec_context.pix_fmt = pix_fmt
        stream.codec_context.color_range = _range_of(pixels)
        if not (pixels.rgb or pixels.grey):
            stream.codec_context.colorspace = _BT601_TAG
        for index in range(frames):
            frame = _frame(pattern, index, pixels)
            frame.pts, frame.time_base = index, 1 / fps
            container.mux(stream.encode(frame))
            if progress is not None:
                progress((index + 1) / frames)
        container.mux(stream.encode())


def _range_of(pixels: PixelFormat) -> ColorRange:
    return ColorRange.JPEG if pixels.rgb or pixels.grey or pixels.name.startswith("yuvj") else ColorRange.MPEG


def _frame(pattern: Pattern, index: int, pixels: PixelFormat) -> av.VideoFrame:
    drawn = pattern.draw(index)
    if pattern.grey and not pixels.grey:
        drawn = drawn[..., None].repeat(3, axis=2)
    return av.VideoFrame.from_ndarray(drawn, "gray" if drawn.ndim == 2 else "rgb24").reformat(
        format=pixels.name,
        dst_colorspace=Colorspace.ITU601,
        src_color_range=ColorRange.JPEG,
        dst_color_range=_range_of(pixels),
        interpolation=Interpolation.AREA,  # chroma is averaged, which adds no ringing of its own
    )
