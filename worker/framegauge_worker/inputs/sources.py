"""Files that are read where they lie, under the operator's roots. Nothing here writes to them."""

import errno
import functools
import hashlib
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from framegauge.errors import InputError
from framegauge.playlists.origin import file_chunks
from framegauge.text import printable
from framegauge_worker.blobs.locations import Location
from framegauge_worker.blobs.reader import Blob, BlobReader
from framegauge_worker.blobs.s3 import s3_client
from framegauge_worker.errors import ChangedError, DeniedError, NoSuchSourceError, NotFoundError
from framegauge_worker.inputs.cache import MediaCache
from framegauge_worker.records import MediaRef
from framegauge_worker.settings import PREFIX, Settings

OWN_FOLDERS = ("store", "cache", "redis")
SAMPLES, SAMPLE_BYTES = 64, 64 << 10
_FOLDER_FLAGS = getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY | os.O_NOFOLLOW


class Version(NamedTuple):
    id: str
    size: int


class Sources:
    """A source's id stands for its URL and version, as an upload's does for its bytes."""

    def __init__(self, roots: Sequence[str], settings: Settings) -> None:
        self._roots = [root for url in roots if (root := Location.parse(url))]
        self._own = [Location.of(settings.data_dir / name) for name in OWN_FOLDERS]
        self._own.append(Location.of_store(settings.store_location))
        self.most_joined_bytes = int(settings.max_upload_bytes)
        """Of a playlist's rendition, which is copied to the worker's disk as an upload is."""
        timeouts = settings.store_timeouts
        self._bucket = functools.cache(
            lambda name: BlobReader(s3_client(f"s3://{name}", timeouts.idle_seconds), timeouts)
        )

    def find(self, url: str) -> MediaRef:
        """As it is now. Raises `InputError` where it is not there, or may not be read."""
        name = os.fsencode(self._within_roots(url)[0].parts[-1]).decode(errors="replace")
        return MediaRef(id=self.version(url).id, name=name, url=url)

    def version(self, url: str) -> Version:
        _, real = self._within_roots(url)
        if real.bucket:
            return Version(_object_id(real, blob := self._object(url, real)), blob.size)
        with _opened(url, real) as descriptor:
            return Version(_file_id(real, descriptor), os.fstat(descriptor).st_size)

    def chunks(self, url: str, version: Version, span: range | None, changed: ChangedError) -> Iterator[bytes]:
        """Of that version, or `changed` is raised, perhaps only at the end."""
        _, real = self._within_roots(url)
        if real.bucket:
            if _object_id(real, blob := self._object(url, real)) != version.id:
                raise changed
            span = span or range(blob.size)
            yield from self._bucket(real.bucket).stream_of(blob, span.start, min(span.stop, blob.size))
            return
        with _opened(url, real) as descriptor:
            yield from file_chunks(descriptor, span)
            if _file_id(real, descriptor) != version.id:
                raise changed

    @contextmanager
    def path(
        self, ref: MediaRef, cache: MediaCache, tick: Callable[[], None], contents: str | None = None
    ) -> Iterator[Path]:
        """A local file with that version. Raises `ChangedError`, perhaps only at the end, where it is another.

        A `chmod` or a new link gives a file another id. It still counts as that version if it has these `contents`.
        """
        assert ref.url is not None
        _, real = self._within_roots(ref.url)

        changed = ChangedError(f"{ref.name} changed while the job was using it")
        if real.bucket:
            blob = self._object(ref.url, real)
            if _object_id(real, blob) != ref.id:
                raise changed
            with cache.copy(
                ref.id, blob.size, functools.partial(self._bucket(real.bucket).stream_of, blob), tick
            ) as path:
                yield path
            return
        with _opened(ref.url, real) as descriptor:
            # By way of the descriptor, so that no link can be swapped in after the check.
            path = Path(f"/proc/{os.getpid()}/fd/{descriptor}" if sys.platform == "linux" else f"/{real.key}")
            if contents is None and _file_id(real, descriptor) == ref.id:
                contents = contents_of(path)

            def require_unchanged() -> None:
                if _file_id(real, descriptor) != ref.id and contents_of(path) != contents:
                    raise changed

            require_unchanged()
            try:
                yield path
            finally:
                require_unchanged()

    def _within_roots(self, url: str) -> tuple[Location, Location]:
        """What `url` names, and where that leads. A refusal is the same whatever is or is not there."""
        if not self._roots:
            raise InputError(f"this service reads no file by its URL, since {PREFIX}SOURCE_ROOTS is not set")
        roots = [root.resolved() for root in self._roots]
        if (named := Location.parse(url)) and named.parts and any(root.holds(named) for root in self._roots + roots):
            real = named.resolved()
            if any(root.holds(real) for root in roots) and not any(own.holds(real) for own in self._own):
                return named, real
        raise InputError("the URL is outside this service's source roots")

    def _object(self, url: str, location: Location) -> Blob:
        try:
            return self._bucket(location.bucket).stat(location.key)
        except NotFoundError:
            raise NoSuchSourceError(f"{printable(url)}: no such file") from None
        except DeniedError:
            raise InputError(f"{printable(url)}: no such file, or the service may not read it") from None


@contextmanager
def _opened(url: str, real: Location) -> Iterator[int]:
    """One step at a time and through no link, since `real` had none when it was admitted."""
    with ExitStack() as descriptors:
        descriptor, (*folders, name) = None, ("/", *real.parts)
        try:
            for folder in folders:
                descriptor = os.open(folder, _FOLDER_FLAGS, dir_fd=descriptor)
                descriptors.callback(os.close, descriptor)
            descriptor = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY, dir_fd=descriptor)
            descriptors.callback(os.close, descriptor)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                raise NoSuchSourceError(f"{printable(url)}: no such file") from None
            raise InputError(f"{printable(url)}: cannot be opened ({error.strerror})") from None
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise InputError(f"{printable(url)}: is not a file")
        yield descriptor


def contents_of(path: Path) -> str:
    """Of a file's size, its time of modification and samples of its bytes. A master is too large to read twice."""
    with path.open("rb", buffering=0) as file:
        status = os.fstat(file.fileno())
        digest = hashlib.blake2b(f"{status.st_size} {status.st_mtime_ns}".encode(), digest_size=32)
        for start in range(0, status.st_size, max(status.st_size // SAMPLES, SAMPLE_BYTES)):
            digest.update(os.pread(file.fileno(), SAMPLE_BYTES, start))
    return digest.hexdigest()


def _file_id(location: Location, descriptor: int) -> str:
    status = os.fstat(descriptor)  # `cp -p` can restore the time of modification, but not that of the last change
    return _id(location, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _object_id(location: Location, blob: Blob) -> str:
    return _id(location, blob.size, blob.modified.timestamp(), blob.etag, blob.version)


def _id(location: Location, *version: object) -> str:
    """BLAKE2, so that no upload's SHA-256 can be made to equal it."""
    return hashlib.blake2b(ascii((location.bucket, location.parts, version)).encode(), digest_size=32).hexdigest()
