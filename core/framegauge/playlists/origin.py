"""Where a playlist and all that it names are read from. Nothing else in this folder opens a file or an address."""

import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from framegauge.text import printable
from framegauge.video.files.streams import CHUNK_BYTES

MAX_PLAYLIST_BYTES = 32 << 20
_WEB = {"http", "https"}

Chunks = Generator[bytes, None, None]


class PlaylistError(OSError):
    """Its text names the cause, and can be shown."""


class MissingError(PlaylistError):
    """A file that it names is not there."""


@dataclass(frozen=True)
class Piece:
    """A file, or these bytes of it."""

    url: str
    span: range | None = None
    optional: bool = False
    """A last segment that only the rounding of the presentation's duration may call for."""

    @classmethod
    def between(cls, url: str, start: int, stop: int) -> "Piece":
        if not 0 <= start < stop < 1 << 62:
            raise PlaylistError(f"it gives {cls(url).name} a byte range that no file has")
        return cls(url, range(start, stop))

    @property
    def name(self) -> str:
        """Without the rest of the URL, which may hold a password or a signature."""
        name = printable(unquote(urlsplit(self.url).path.rpartition("/")[2]))
        return name if self.span is None else f"{name}@{self.span.start}"

    def check_size(self, found: int, role: str) -> None:
        if found < len(self.span or ()):
            raise PlaylistError(f"{role} {self.name} is missing: the file ends before its byte range does")
        if found == 0:
            raise PlaylistError(f"{role} {self.name} is empty")


class Origin(ABC):
    @abstractmethod
    def chunks(self, url: str, span: range | None) -> Chunks:
        """Raises `FileNotFoundError`, or another `OSError` with a cause that can be shown."""

    def base_of(self, url: str) -> str:
        """What the names in a playlist that has been read are relative to."""
        return url

    def read(self, piece: Piece, role: str) -> Chunks:
        """All of it, or an error that calls it by its `role`."""
        size = 0
        with naming(piece, role), closing(self.chunks(piece.url, piece.span)) as chunks:
            for chunk in chunks:
                size += len(chunk)
                yield chunk
        piece.check_size(size, role)

    def read_small(self, piece: Piece, role: str) -> bytes:
        content = bytearray()
        with closing(self.read(piece, role)) as chunks:
            for chunk in chunks:
                content += chunk
                if len(content) > MAX_PLAYLIST_BYTES:
                    raise PlaylistError(f"{role} {piece.name} is larger than {MAX_PLAYLIST_BYTES >> 20} MiB")
        return bytes(content)


@contextmanager
def naming(piece: Piece, role: str) -> Iterator[None]:
    try:
        yield
    except PlaylistError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise MissingError(f"{role} {piece.name} is missing") from None
    except OSError as error:
        raise PlaylistError(f"{role} {piece.name}: {error.strerror or error}") from None


class LocalFiles(Origin):
    def chunks(self, url: str, span: range | None) -> Chunks:
        parts = urlsplit(url)
        path = Path(unquote(parts.path, errors="surrogateescape"))
        if parts.netloc not in ("", "localhost") or "\0" in str(path) or not stat.S_ISREG(path.stat().st_mode):
            raise OSError("is not a local file")
        with path.open("rb", buffering=0) as file:
            yield from file_chunks(file.fileno(), span)


def file_chunks(descriptor: int, span: range | None) -> Chunks:
    size = os.fstat(descriptor).st_size
    start, stop = (0, size) if span is None else (span.start, min(span.stop, size))
    for at in range(start, stop, CHUNK_BYTES):
        yield os.pread(descriptor, min(CHUNK_BYTES, stop - at), at)


def resolved(base: str, reference: str) -> str:
    """By RFC 3986. A local playlist never names an address, nor a fetched one a local file."""
    own, named = urlsplit(base).scheme, urlsplit(reference := reference.strip()).scheme
    if not named:  # urljoin knows only some schemes
        return own + urljoin(f"http{base[len(own) :]}", reference).removeprefix("http")
    if named == own or {named, own} <= _WEB:
        return reference
    allowed = "local files" if own == "file" else "http and https URLs" if own in _WEB else f"{own} URLs"
    raise PlaylistError(f"it names a URL of the kind {named}:, and this playlist may open only {allowed}")
