"""What the user says about the files: where they are, how to read raw ones, and how large they may be."""

import dataclasses
import os
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from urllib.parse import unquote

import av

from framegauge.errors import InputError
from framegauge.video.arrays import ArrayVideo, SupportsDlpack

MAX_SIDE = 16384
MAX_FPS = 1000
DEFAULT_FPS = 25.0
"""Where nothing states a frame rate, as FFmpeg takes it."""
_SOURCE_URL = re.compile(r"(?:s3://|file://(?:localhost)?)(?P<path>.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Packaging:
    """How the file of an HLS or DASH rendition was joined from its segments, and what its playlist declares."""

    names: tuple[str, ...]
    edges: tuple[int, ...]
    """The byte at which each segment starts, and the end of the last."""
    declared_kbps: float | None
    declared_mean_kbps: float | None


@dataclass(frozen=True)
class Input:
    path: Path
    name: str
    """For results and messages. Its extension says whether the file is raw; it is never opened."""
    untrusted: bool = False
    """An upload: it opens only through the allow-list of demuxers."""
    failure: str | None = None
    """Why a pipe or a URL did not arrive whole."""
    url: str | None = None
    """An `s3://` or `file://` URL. It is passed on to a service, and never opened here."""
    cut_to_range: bool = False
    """A sweep's encode: `start` and `duration` chose the SRC frames that it was made of, and all of it is measured."""
    packaging: Packaging | None = None
    array: ArrayVideo | None = None
    """Its pictures, where it is no file."""

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Input":
        if isinstance(path, str) and (url := _SOURCE_URL.fullmatch(path)):
            named = Path(unquote(url["path"]))
            return cls(named, named.name or path, failure="is a URL that only a service reads", url=path)
        name = Path(path).name or os.fspath(path)
        return cls(Path(path), os.fsencode(name).decode(errors="replace"))

    @classmethod
    def of_array(cls, array: SupportsDlpack, name: str, pix_fmt: str | None) -> "Input":
        source = cls(Path(), name)
        try:
            return dataclasses.replace(source, array=ArrayVideo.of(array, pix_fmt))
        except InputError as error:
            raise source.error(str(error)) from error.__cause__

    def check_received(self) -> None:
        if self.failure:
            raise self.error(self.failure)

    def error(self, cause: str) -> InputError:
        name = self.name if self.name.isprintable() else repr(self.name)
        return InputError(f"{name}: {cause}")


@dataclass(frozen=True)
class Limits:
    max_side: int = MAX_SIDE
    max_seconds: float | None = None
    max_frames: int | None = None
    memory_bytes: int | None = None
    """That a comparison is to stay within, where it has a choice."""


@dataclass(frozen=True)
class RawFormat:
    """How to read a file with no header. `fps` also times image sequences and bare streams."""

    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: Fraction | None = None

    @classmethod
    def parse(
        cls, size: str | tuple[int, int] | None, pix_fmt: str | None, fps: str | float | Fraction | None
    ) -> "RawFormat":
        if pix_fmt is not None:
            try:
                pix_fmt = av.VideoFormat(pix_fmt).name
            except ValueError:
                raise InputError(f"unknown pixel format {pix_fmt!r}; FFmpeg's names apply, as in yuv420p") from None
        return cls(None if size is None else parse_size(size), pix_fmt, None if fps is None else _parse_fps(fps))


def parse_size(size: str | tuple[int, int]) -> tuple[int, int]:
    if isinstance(size, str):
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", size)
        if match is None:
            raise InputError(f"a size is written WIDTHxHEIGHT, as in 1920x1080, not {size!r}")
        size = int(match[1]), int(match[2])
    if not all(1 <= side <= MAX_SIDE for side in size):
        raise InputError(f"a side is from 1 to {MAX_SIDE} pixels, so {size[0]}x{size[1]} cannot be used")
    return size


def _parse_fps(fps: str | float | Fraction) -> Fraction:
    text = str(fps).strip()
    try:
        # Fraction would expand an exponent of any size.
        rate = Fraction(text if "/" in text else str(float(text))).limit_denominator(100_000)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"a frame rate is a number or a ratio, as in 25 or 30000/1001, not {fps!r}") from None
    if not 0 < rate <= MAX_FPS:
        raise InputError(f"a frame rate is above 0 and at most {MAX_FPS}, not {fps}")
    return rate
