"""Reads a local folder or an S3 bucket. What fails in S3 is tried again, and a download resumes where it broke."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, TypeVar

from obstore.exceptions import BaseError, PermissionDeniedError, PreconditionError, UnauthenticatedError
from obstore.store import LocalStore, S3Store

from framegauge_worker import logs
from framegauge_worker.blobs.s3 import Timeouts, pauses
from framegauge_worker.errors import (
    ChangedError,
    DeniedError,
    NoBucketError,
    NotFoundError,
    StoreFullError,
    UnavailableError,
)

if TYPE_CHECKING:
    from obstore import GetOptions, GetResult, ObjectMeta

T = TypeVar("T")

LOCAL_CHUNK_BYTES = 256 << 10
REMOTE_READ_BYTES = 4 << 20
_FULL = ("No space left on device", "Disk quota exceeded", "File too large")


@dataclass(frozen=True)
class Blob:
    """One version of what a key holds."""

    key: str
    size: int
    etag: str | None
    modified: datetime
    version: str | None


class BlobReader:
    def __init__(self, store: LocalStore | S3Store, timeouts: Timeouts) -> None:
        self._store = store
        self._timeouts = timeouts
        self._is_remote = isinstance(store, S3Store)
        self.read_bytes = REMOTE_READ_BYTES if self._is_remote else 4 * LOCAL_CHUNK_BYTES
        """How much is worth holding in order to save requests."""

    def stat(self, key: str) -> Blob:
        return _blob(key, self._with_retries(key, lambda: self._store.head(key)))

    def size(self, key: str) -> int | None:
        """None where there is no such blob."""
        try:
            return self.stat(key).size
        except NotFoundError:
            return None

    def read(self, key: str) -> bytes:
        """For records, which are small and may be replaced at any time. A broken read starts again."""
        return self._with_retries(key, lambda: bytes(self._store.get(key).bytes()))

    def stream(self, key: str) -> Iterator[bytes]:
        """Raises at once, not at the first chunk, where there is no such blob."""
        response = self._with_retries(key, lambda: self._store.get(key))
        blob = _blob(key, response.meta)
        return self._resumed(blob, 0, blob.size, response)

    def stream_of(self, blob: Blob, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Bytes of this very version. Raises `ChangedError` where the key has been written since."""
        return self._resumed(blob, start, blob.size if stop is None else stop, None)

    def list(self, prefix: str) -> dict[str, datetime]:
        """When each blob under `prefix` was written, by its name there."""

        def listing() -> dict[str, datetime]:
            pages = self._store.list(prefix, chunk_size=1000)
            return {blob["path"].rpartition("/")[2]: blob["last_modified"] for page in pages for blob in page}

        return self._with_retries(prefix, listing)

    def _resumed(self, blob: Blob, start: int, stop: int, response: "GetResult | None") -> Iterator[bytes]:
        waits = self._pauses()
        while start < stop:
            try:
                with store_errors(blob.key):
                    options: GetOptions = {"range": (start, stop), "if_match": blob.etag}
                    # From S3, each chunk as it comes: what the client gathers is lost when the connection breaks.
                    least_bytes = 1 if self._is_remote else LOCAL_CHUNK_BYTES
                    for chunk in (response or self._store.get(blob.key, options=options)).stream(least_bytes):
                        start += len(chunk)
                        yield bytes(chunk)
                        waits = self._pauses()
                if start < stop:
                    raise UnavailableError("the store sent too few bytes")
            except UnavailableError as error:
                response = None
                _pause_or_raise(waits, error)

    def _with_retries(self, key: str, request: Callable[[], T], sent_bytes: int = 0) -> T:
        waits = self._pauses(sent_bytes)
        while True:
            try:
                with store_errors(key):
                    return request()
            except UnavailableError as error:
                _pause_or_raise(waits, error)

    def _pauses(self, sent_bytes: int = 0) -> Iterator[float]:
        return pauses(self._timeouts.seconds_for(sent_bytes)) if self._is_remote else iter(())


def _pause_or_raise(waits: Iterator[float], error: UnavailableError) -> None:
    is_final = isinstance(error, ChangedError | DeniedError | NoBucketError | StoreFullError)
    if is_final or (seconds := next(waits, None)) is None:
        raise error
    time.sleep(seconds)


def _blob(key: str, meta: "ObjectMeta") -> Blob:
    return Blob(key, meta["size"], meta["e_tag"], meta["last_modified"], meta["version"])


@contextmanager
def store_errors(key: str) -> Iterator[None]:
    try:
        yield
    except PreconditionError:
        raise ChangedError(f"{key} changed while it was being read") from None
    except (BaseError, OSError) as error:
        if "NoSuchBucket" in str(error):
            raise NoBucketError("the S3 bucket does not exist; create it, or check FRAMEGAUGE_STORE_URL") from None
        if isinstance(error, FileNotFoundError):
            raise NotFoundError(f"the store has no {key}") from None
        if any(cause in str(error) for cause in _FULL):
            raise StoreFullError("the store's disk is full") from None
        logs.warn("store error", key=key, error=first_line(error))
        kind = DeniedError if isinstance(error, PermissionDeniedError | UnauthenticatedError) else UnavailableError
        raise kind("the store cannot be read or written") from None


def first_line(error: Exception) -> str:
    """Without the body of an S3 refusal, which can quote the access key."""
    return str(error).partition("\n")[0].partition("<")[0]
