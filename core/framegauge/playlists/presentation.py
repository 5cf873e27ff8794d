"""Turns a playlist into the videos that it stands for."""

import dataclasses
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from framegauge.errors import InputError
from framegauge.playlists.origin import Chunks, LocalFiles, Origin, Piece, PlaylistError
from framegauge.playlists.rendition import Media, Rendition
from framegauge.text import printable
from framegauge.video.files.streams import Stream, as_files, file_or_pipe
from framegauge.video.inputs import Input, Packaging

MAX_RENDITIONS = 100
_SUFFIX = re.compile(r"\.(?:m3u8|mpd)(?:#|$)", re.IGNORECASE)


def playlist_and_key(name: str) -> tuple[str, str | None] | None:
    """Of `NAME.m3u8` or `NAME.mpd`, with or without the `#KEY` of one rendition. None for any other name."""
    if (suffix := _SUFFIX.search(name)) is None:
        return None
    return name[: suffix.end()].removesuffix("#"), name[suffix.end() :] or None


def read_renditions(origin: Origin, url: str, key: str | None = None) -> list[Rendition]:
    """Its video renditions, or the one that `key` picks. Raises `PlaylistError`."""
    from framegauge.playlists import dash, hls  # here, so that plain files don't wait for the parsers to load

    content = origin.read_small(Piece(url), "playlist")
    is_xml = content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")
    with _understood():
        found = (dash if is_xml else hls).renditions(origin, url, content)
    if not found:
        raise PlaylistError("it lists no video")
    if len(found) > MAX_RENDITIONS:
        raise PlaylistError(f"it lists more than {MAX_RENDITIONS} video renditions")
    if not (picked := [one for one in found if key in (None, one.key)]):
        raise PlaylistError(f"it has no rendition {printable(str(key))}, only {', '.join(one.key for one in found)}")
    return picked


def read_media(rendition: Rendition) -> Media:
    with _understood():
        return rendition.media()


def choose_one(name: str, keys: list[str]) -> str:
    """What to say where one video is needed."""
    return f"has {len(keys)} video renditions ({', '.join(keys)}); name one, as in {name}#{keys[0]}"


def videos_at(path: str | os.PathLike[str], *, only_one: bool = False) -> list[Input | Stream]:
    """A file or a pipe, or the renditions of a local playlist."""
    video = file_or_pipe(path)
    if isinstance(video, Stream) or video.url or (named := playlist_and_key(os.fspath(path))) is None:
        return [video]
    if not (playlist := Path(named[0])).is_file():
        return [video]
    return videos_of(LocalFiles(), playlist.absolute().as_uri(), named[1], only_one=only_one)


@contextmanager
def as_one_file(video: Input) -> Iterator[Input]:
    """A file as it is, or the one rendition that a local playlist stands for."""
    if video.url or playlist_and_key(str(video.path)) is None:
        yield video
        return
    with as_files(videos_at(video.path, only_one=True), {}) as [joined]:
        yield joined


def videos_of(origin: Origin, url: str, key: str | None, *, only_one: bool = False) -> list[Input | Stream]:
    """A playlist that cannot be read is one video, which fails as it is opened."""
    name = Piece(url).name
    try:
        renditions = read_renditions(origin, url, key)
    except PlaylistError as error:
        return [Input(Path(name), name, failure=f"cannot be read ({error})")]
    if only_one and len(renditions) > 1:
        raise InputError(f"{name}: {choose_one(name, [one.key for one in renditions])}")
    return [_stream(origin, rendition) for rendition in renditions]


def _stream(origin: Origin, rendition: Rendition) -> Stream:
    packaging: list[Packaging] = []

    def chunks() -> Chunks:
        media, sizes = read_media(rendition), list[int]()
        yield from media.chunks(origin, sizes)
        packaging.append(rendition.packaging(media, sizes))

    def labelled(file: Input) -> Input:
        return dataclasses.replace(file, packaging=packaging[0])

    return Stream(rendition.name, chunks, untrusted=True, when_saved=labelled)


@contextmanager
def _understood() -> Iterator[None]:
    """The parsers meet a malformed playlist as a missing key, a bad number or bad XML."""
    try:
        yield
    except KeyError as error:
        raise PlaylistError(f"it is malformed: {printable(str(error))} is missing or unknown") from None
    except (ValueError, TypeError, LookupError, ArithmeticError, SyntaxError, struct.error) as error:
        raise PlaylistError(f"it is malformed: {printable(str(error))[:200]}") from None
