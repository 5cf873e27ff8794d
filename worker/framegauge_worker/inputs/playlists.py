"""A rendition of a playlist under the source roots. Every file that it names is admitted as a job's own would be."""

import hashlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

from framegauge.errors import InputError
from framegauge.playlists.origin import Chunks, MissingError, Origin, Piece, PlaylistError, naming
from framegauge.playlists.presentation import choose_one, playlist_and_key, read_media, read_renditions
from framegauge.playlists.rendition import Media, Rendition
from framegauge.video.inputs import Input
from framegauge_worker.blobs.locations import Location
from framegauge_worker.errors import ChangedError, NoSuchSourceError
from framegauge_worker.inputs.cache import MediaCache
from framegauge_worker.inputs.sources import Sources, Version
from framegauge_worker.records import MediaRef

CALLS_AT_ONCE = 16


def is_playlist(url: str | None) -> bool:
    return url is not None and playlist_and_key(url) is not None


def find_source(sources: Sources, url: str, tick: Callable[[], None] = lambda: None) -> MediaRef:
    """As `Sources.find`, but a rendition's id stands for its playlists and for every one of its segments."""
    if not is_playlist(url):
        return sources.find(url)
    found = _PinnedRendition.at(sources, url, tick)
    return MediaRef(id=found.id, name=found.rendition.name, url=url)


def list_renditions(sources: Sources, url: str) -> list[tuple[str, Rendition]]:
    """Each with the URL by which a job names it."""
    if (named := playlist_and_key(url)) is None:
        raise InputError("the URL is not that of a playlist, which ends in .m3u8 or .mpd")
    with _SourceOrigin(sources, url).errors() as roots:
        return [(f"{named[0]}#{quote(one.key)}", one) for one in roots.renditions()]


@contextmanager
def joined(sources: Sources, ref: MediaRef, cache: MediaCache, tick: Callable[[], None]) -> Iterator[Input]:
    """That version, as one file in the cache. Raises `ChangedError` where it is now another."""
    assert ref.url is not None
    found = _PinnedRendition.at(sources, ref.url, tick)
    if found.id != ref.id:
        raise found.roots.changed

    def download() -> Iterator[bytes]:
        with found.roots.errors():
            yield from found.media.chunks(found.roots, [])

    with cache.copy(ref.id, sum(found.sizes), download, tick) as path:
        yield Input(path, ref.name, untrusted=True, packaging=found.rendition.packaging(found.media, found.sizes))


class _SourceOrigin(Origin):
    """Notes the version of each file when it first meets it, and reads no other."""

    def __init__(self, sources: Sources, url: str) -> None:
        named = playlist_and_key(url)
        assert named is not None
        sources.find(named[0])  # so that its refusals are those of any URL
        location = Location.parse(named[0])
        assert location is not None
        scheme = f"s3://{location.bucket}" if location.bucket else "file://"
        self._url, self._key = f"{scheme}/{quote(os.fsencode(location.key))}", named[1] and unquote(named[1])
        self._sources = sources
        self.name = Piece(self._url).name
        self.changed = ChangedError(f"{self.name} or one of its segments changed while the job was using it")
        self.versions: dict[str, Version] = {}

    def renditions(self) -> list[Rendition]:
        return read_renditions(self, self._url, self._key)

    def version(self, url: str) -> Version:
        if (url := _bare(url)) not in self.versions:
            with _as_os_errors():
                self.versions[url] = self._sources.version(url)
        return self.versions[url]

    def chunks(self, url: str, span: range | None) -> Chunks:
        version = self.version(url)
        with _as_os_errors():
            yield from self._sources.chunks(_bare(url), version, span, self.changed)

    @contextmanager
    def errors(self) -> Iterator["_SourceOrigin"]:
        try:
            yield self
        except PlaylistError as error:
            raise InputError(f"{self.name}: cannot be read ({error})") from None


@dataclass(frozen=True)
class _PinnedRendition:
    roots: _SourceOrigin
    rendition: Rendition
    media: Media
    sizes: list[int]
    id: str

    @classmethod
    def at(cls, sources: Sources, url: str, tick: Callable[[], None]) -> "_PinnedRendition":
        def size_of(piece: Piece, role: str) -> int | None:
            tick()
            try:
                with naming(piece, role):
                    size = roots.version(piece.url).size
            except MissingError:
                if piece.optional:
                    return None
                raise
            piece.check_size(size if piece.span is None else max(size - piece.span.start, 0), role)
            return size if piece.span is None else len(piece.span)

        with _SourceOrigin(sources, url).errors() as roots:
            rendition, *others = listed = roots.renditions()
            if others:
                raise InputError(f"{roots.name}: {choose_one(roots.name, [one.key for one in listed])}")
            media = read_media(rendition)
            callers = ThreadPoolExecutor(CALLS_AT_ONCE if url.lower().startswith("s3:") else 1)
            try:
                sizes = [size for size in callers.map(size_of, *zip(*media.pieces(), strict=True)) if size is not None]
            finally:
                callers.shutdown(cancel_futures=True)
        if sum(sizes) > sources.most_joined_bytes:
            raise InputError(f"{rendition.name}: its segments are past the limit of {sources.most_joined_bytes} bytes")
        facts = ascii([rendition.key, sorted((name, version.id) for name, version in roots.versions.items())])
        if len(sizes) < len(list(media.pieces())):
            media = Media(media.init, media.segments[:-1])
        return cls(roots, rendition, media, sizes, hashlib.blake2b(facts.encode(), digest_size=32).hexdigest())


def _bare(url: str) -> str:
    """Without a query, which only a web server would read."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}{parts.path}"


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except NoSuchSourceError:
        raise FileNotFoundError from None
    except InputError as error:
        raise OSError(str(error)) from None
