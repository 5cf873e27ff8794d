"""Local copies of files from S3, least recently used out first. Workers on a host may share it."""

import fcntl
import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from framegauge_worker.blobs.store import Blobs
from framegauge_worker.errors import NotFoundError, UnavailableError
from framegauge_worker.records import Media
from framegauge_worker.store.media import blob_key

Download = Callable[[], Iterator[bytes]]


class MediaCache:
    """A file in use holds a shared lock, which ends with its process, and is never evicted."""

    def __init__(self, blobs: Blobs, folder: Path, most_bytes: int) -> None:
        self._blobs = blobs
        self._folder = folder
        self._most_bytes = most_bytes

    @contextmanager
    def path(self, media: Media, tick: Callable[[], None]) -> Iterator[Path]:
        """A local file with the media's bytes. `tick` is called while it downloads."""
        if self._blobs.folder is not None:
            if not (path := self._blobs.folder / blob_key(media)).exists():
                raise NotFoundError(f"the store has no {blob_key(media)}")
            yield path
            return
        with self.copy(media.id, media.size, partial(self._verified, media), tick) as path:
            yield path

    @contextmanager
    def copy(self, name: str, size: int, download: Download, tick: Callable[[], None]) -> Iterator[Path]:
        """`name` must stand for the bytes that `download` gives, and never for others."""
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = self._folder / name
        try:
            while (file := _locked(path, "rb")) is None:
                self._evict(self._most_bytes - size)
                self._save(download, path, tick)
            with file:
                os.utime(path, ns=(time.time_ns(),) * 2)  # the file system's own clock is too coarse to order by
                yield path
        finally:
            self._evict(self._most_bytes)

    def _verified(self, media: Media) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for chunk in self._blobs.stream(blob_key(media)):
            digest.update(chunk)
            yield chunk
        if digest.hexdigest() != media.id:
            raise UnavailableError(f"the stored bytes of {media.name} do not match their SHA-256")

    def _save(self, download: Download, path: Path, tick: Callable[[], None]) -> None:
        unfinished = self._folder / f"{uuid.uuid4().hex}.part"
        if (file := _locked(unfinished, "wb")) is None:
            return
        with file:
            try:
                for chunk in download():
                    file.write(chunk)
                    tick()
                file.flush()
                os.fsync(file.fileno())
                with suppress(FileExistsError):  # another worker was quicker
                    os.link(unfinished, path)
            finally:
                unfinished.unlink()

    def _evict(self, room: int) -> None:
        files = []
        for path in self._folder.iterdir():
            with suppress(FileNotFoundError):
                status = path.stat()
                files.append((path.suffix != ".part", status.st_mtime_ns, status.st_size, path))
        total = sum(size for _, _, size, _ in files)
        for is_whole, _, size, path in sorted(files):
            if is_whole and total <= room:
                return
            with suppress(BlockingIOError, FileNotFoundError), path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()
                total -= size


def _locked(path: Path, mode: str) -> BinaryIO | None:
    """None where the file is not there, or was evicted before the lock took hold."""
    try:
        file: BinaryIO = path.open(mode)  # type: ignore[assignment]
    except FileNotFoundError:
        if mode == "wb":
            raise
        return None
    fcntl.flock(file, fcntl.LOCK_SH)
    if os.fstat(file.fileno()).st_nlink == 0:
        file.close()
        return None
    return file
