"""The blob store: a local folder or an S3 bucket. A blob is there whole or not at all."""

import functools
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote, urlsplit

from obstore.exceptions import AlreadyExistsError, BaseError
from obstore.store import LocalStore, S3Store

from framegauge.errors import InputError
from framegauge_worker.blobs.reader import BlobReader, first_line, store_errors
from framegauge_worker.blobs.s3 import DEFAULT_TIMEOUTS, Timeouts, s3_client
from framegauge_worker.errors import NotFoundError, StoreFullError, UnavailableError

PART_BYTES = 8 << 20
S3_MAX_PARTS = 10_000


class Blobs(BlobReader):
    def __init__(self, url: str, timeouts: Timeouts = DEFAULT_TIMEOUTS) -> None:
        parts = urlsplit(url)
        self.folder: Path | None = None
        self._client = functools.cache(functools.partial(s3_client, url))
        try:
            if parts.scheme == "file" and parts.netloc in ("", "localhost"):
                self.folder = Path(unquote(parts.path, errors="surrogateescape"))
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                super().__init__(LocalStore(self.folder), timeouts)
            elif parts.scheme == "s3" and "@" not in parts.netloc:
                super().__init__(self._client(timeouts.idle_seconds, retries=False), timeouts)
            else:
                raise InputError("FRAMEGAUGE_STORE_URL is s3://BUCKET/PREFIX or file:///FOLDER")
        except (OSError, BaseError) as error:
            raise InputError(f"the store cannot be opened: {first_line(error)}") from None

    def write(self, key: str, data: bytes) -> None:
        self._with_retries(key, lambda: self._sender(len(data)).put(key, data, use_multipart=False), len(data))
        self._sync(key)

    def create(self, key: str, data: bytes) -> bool:
        """Write only if the key is free. True where it then holds `data`, so make `data` differ from any other's."""

        def request() -> bool:
            try:
                self._sender(len(data)).put(key, data, mode="create")
            except AlreadyExistsError:
                # The client says this of a 412, which our own write earns if its answer was lost, and of a 409,
                # which only asks for another try. What the key holds tells them apart.
                try:
                    return self.read(key) == data
                except NotFoundError:
                    raise UnavailableError("the store is busy with another write of the same record") from None
            self._sync(key)
            return True

        return self._with_retries(key, request, len(data))

    def write_stream(self, key: str, chunks: Iterable[bytes], most_bytes: int = 0) -> None:
        """What `chunks` raises comes out unchanged, and leaves nothing behind. Past 78 GiB, S3 needs `most_bytes`."""
        part_bytes = max(PART_BYTES, -(-most_bytes // S3_MAX_PARTS))
        rest, head = iter(chunks), bytearray()
        while len(head) < part_bytes:
            if (chunk := next(rest, None)) is None:
                return self.write(key, bytes(head))
            head += chunk
        return self._write_in_parts(key, head, rest, part_bytes)

    def delete(self, key: str) -> None:
        with suppress(NotFoundError):
            self._with_retries(key, lambda: self._store.delete(key))

    def free_bytes(self) -> int | None:
        return None if self.folder is None else shutil.disk_usage(self.folder).free

    def discard_partial(self, before: datetime) -> None:
        """Remove what killed writers left in a local store. In S3, a lifecycle rule does this."""
        for path in self.folder.glob("*/*#*") if self.folder else ():
            with suppress(FileNotFoundError):
                if path.stat().st_mtime < before.timestamp():
                    path.unlink()

    def _write_in_parts(self, key: str, head: bytearray, rest: Iterator[bytes], part_bytes: int) -> None:
        raised: list[Exception] = []
        size, has_ended = len(head), False

        def until_error() -> Iterator[bytes]:
            nonlocal size, has_ended
            first = bytes(head)
            head.clear()
            yield first
            del first
            try:
                for chunk in rest:
                    size += len(chunk)
                    yield chunk
                has_ended = True
            except Exception as error:
                raised.append(error)  # ending the stream in order leaves no open multipart upload

        def request() -> bool:
            """Whether the blob is whole. Raises, to be tried again, only while no bytes have been taken."""
            sender = self._sender(part_bytes, retries=True)
            try:
                with store_errors(key):
                    sender.put(key, until_error(), chunk_size=part_bytes, max_concurrency=2)
            except (NotFoundError, UnavailableError) as error:
                if head or isinstance(error, StoreFullError):
                    raise
                return has_ended and self.size(key) == size  # it was completed, and only the answer was lost
            return has_ended

        if self._with_retries(key, request):
            return self._sync(key)
        self.delete(key)
        raise raised[0] if raised else UnavailableError("the store broke off the upload")

    def _sender(self, body_bytes: int, *, retries: bool = False) -> LocalStore | S3Store:
        return self._client(self._timeouts.seconds_for(body_bytes), retries=retries) if self._is_remote else self._store

    def _sync(self, key: str) -> None:
        """obstore does not flush local files to the disk."""
        if self.folder is None:
            return
        with store_errors(key):
            for path in (self.folder / key, (self.folder / key).parent):
                descriptor = os.open(path, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
