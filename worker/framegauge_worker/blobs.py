"""The blob store: a local folder or an S3 bucket. A blob is there whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import unquote, urlsplit

from obstore.exceptions import AlreadyExistsError, BaseError
from obstore.store import LocalStore, S3Store

from framegauge.errors import InputError
from framegauge_worker import logs
from framegauge_worker.errors import NotFoundError, StoreFullError, UnavailableError

PART_BYTES = 8 << 20
S3_MAX_PARTS = 10_000
_FULL = ("No space left on device", "Disk quota exceeded", "File too large")


class Blobs:
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        self.folder: Path | None = None
        self._store: LocalStore | S3Store
        try:
            if parts.scheme == "file" and parts.netloc in ("", "localhost"):
                self.folder = Path(unquote(parts.path, errors="surrogateescape"))
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._store = LocalStore(self.folder)
            elif parts.scheme == "s3" and "@" not in parts.netloc:
                self._store = S3Store.from_url(url, retry_config={"max_retries": 4, "retry_timeout": timedelta(0, 30)})
            else:
                raise InputError("FRAMEGAUGE_STORE_URL is s3://BUCKET/PREFIX or file:///FOLDER")
        except (OSError, BaseError) as error:
            raise InputError(f"the store cannot be opened: {_first_line(error)}") from None

    def read(self, key: str) -> bytes:
        with _translated(key):
            return bytes(self._store.get(key).bytes())

    def has(self, key: str) -> bool:
        with suppress(NotFoundError), _translated(key):
            return bool(self._store.head(key))
        return False

    def stream(self, key: str) -> Iterator[bytes]:
        """Raises at once, not at the first chunk, where there is no such blob."""
        with _translated(key):
            response = self._store.get(key)

        def chunks() -> Iterator[bytes]:
            with _translated(key):
                yield from map(bytes, response.stream(1 << 20))

        return chunks()

    def write(self, key: str, data: bytes) -> None:
        with _translated(key):
            self._store.put(key, data, use_multipart=False)
            self._sync(key)

    def create(self, key: str, data: bytes) -> bool:
        """Write only if the key is free. Of several who try at once, one gets True."""
        with _translated(key):
            try:
                self._store.put(key, data, mode="create")
            except AlreadyExistsError:
                return False
            self._sync(key)
        return True

    def write_stream(self, key: str, chunks: Iterable[bytes], most_bytes: int) -> None:
        """What `chunks` raises comes out unchanged, and leaves nothing behind."""
        raised: list[Exception] = []

        def until_error() -> Iterator[bytes]:
            try:
                yield from chunks
            except Exception as error:
                raised.append(error)  # ending the stream in order leaves no open multipart upload

        with _translated(key):
            part_bytes = max(PART_BYTES, -(-most_bytes // S3_MAX_PARTS))
            self._store.put(key, until_error(), chunk_size=part_bytes, max_concurrency=2)
            if not raised:
                return self._sync(key)
        self.delete(key)
        raise raised[0]

    def delete(self, key: str) -> None:
        with suppress(NotFoundError), _translated(key):
            self._store.delete(key)

    def list(self, prefix: str) -> dict[str, datetime]:
        """When each blob under `prefix` was written, by its name there."""
        with _translated(prefix):
            pages = self._store.list(prefix, chunk_size=1000)
            return {blob["path"].rpartition("/")[2]: blob["last_modified"] for page in pages for blob in page}

    def free_bytes(self) -> int | None:
        return None if self.folder is None else shutil.disk_usage(self.folder).free

    def discard_partial(self, before: datetime) -> None:
        """Remove what killed writers left in a local store. In S3, a lifecycle rule does this."""
        for path in self.folder.glob("*/*#*") if self.folder else ():
            with suppress(FileNotFoundError):
                if path.stat().st_mtime < before.timestamp():
                    path.unlink()

    def _sync(self, key: str) -> None:
        """obstore does not flush local files to the disk."""
        if self.folder is None:
            return
        for path in (self.folder / key, (self.folder / key).parent):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


@contextmanager
def _translated(key: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise NotFoundError(f"the store has no {key}") from None
    except (BaseError, OSError) as error:
        if any(cause in str(error) for cause in _FULL):
            raise StoreFullError("the store's disk is full") from None
        logs.warn("store error", key=key, error=_first_line(error))
        raise UnavailableError("the store cannot be read or written") from None


def _first_line(error: Exception) -> str:
    """Without the body of an S3 refusal, which can quote the access key."""
    return str(error).partition("\n")[0].partition("<")[0]
