"""Sends a service the files that it lacks."""

import hashlib
import os
from collections.abc import Callable, Iterator
from io import BufferedReader

import httpx

from framegauge.client.connection import CHUNK_BYTES, Connection
from framegauge.errors import InputError, ServiceError
from framegauge.text import printable
from framegauge.video.inputs import Input

UploadProgress = Callable[[str, int, int], None]


class Uploader:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._digests: dict[tuple[int, ...], str] = {}
        """So that a SRC is hashed once for all its jobs."""

    def upload(self, video: Input, progress: UploadProgress | None) -> str:
        """Its media id, or its URL if the service reads it in place."""
        if video.url is not None:
            return self._checked_url(video.url)
        with _opened(video) as content:
            status = os.fstat(content.fileno())
            identity = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if identity not in self._digests:
                self._digests[identity] = hashlib.file_digest(content, "sha256").hexdigest()
            media_id = self._digests[identity]
            if self._connection.request("GET", f"/v1/media/{media_id}", allow=404).is_success:
                return media_id

            def chunks() -> Iterator[bytes]:
                content.seek(0)
                while chunk := content.read(min(CHUNK_BYTES, status.st_size - content.tell())):
                    yield chunk
                    if progress is not None:
                        progress(video.name, content.tell(), status.st_size)

            headers = {"Content-Length": str(status.st_size), "Content-Type": "application/octet-stream"}
            query = {"name": video.name}
            media = self._connection.json("POST", "/v1/media", content=chunks, params=query, headers=headers)
        if media["id"] != media_id:
            raise ServiceError(f"{video.name}: changed while it was being uploaded")
        return media_id

    def _checked_url(self, url: str) -> str:
        shown = printable(url)
        try:
            self._connection.request("GET", "/v1/sources", params={"url": url})
        except (InputError, httpx.InvalidURL, UnicodeError) as error:
            raise InputError(f"{shown}: {str(error).removeprefix(f'{shown}: ')}") from None
        return url


def _opened(video: Input) -> BufferedReader:
    video.check_received()
    if video.path.exists() and not video.path.is_file():
        raise video.error("is not a file")
    try:
        return video.path.open("rb")
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else f"cannot be opened ({error.strerror})"
        raise video.error(cause) from None
