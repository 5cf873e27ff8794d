"""Sends a service the files that it lacks."""

import os
from collections.abc import Callable, Iterator
from io import BufferedReader

import httpx

from framegauge.client.connection import CHUNK_BYTES, Connection
from framegauge.codecs.digests import file_digest
from framegauge.errors import InputError, ServiceError
from framegauge.text import printable
from framegauge.video.inputs import Input

UploadProgress = Callable[[str, int, int], None]


def upload(connection: Connection, video: Input, progress: UploadProgress | None) -> str:
    """Its media id, or its URL if the service reads it in place."""
    if video.url is not None:
        return _checked_url(connection, video.url)
    with _opened(video) as content:
        size, media_id = os.fstat(content.fileno()).st_size, file_digest(video.path)
        if media_id and connection.request("GET", f"/v1/media/{media_id}", allow=404).is_success:
            return media_id

        def chunks() -> Iterator[bytes]:
            content.seek(0)
            while chunk := content.read(min(CHUNK_BYTES, size - content.tell())):
                yield chunk
                if progress is not None:
                    progress(video.name, content.tell(), size)

        headers = {"Content-Length": str(size), "Content-Type": "application/octet-stream"}
        media = connection.json("POST", "/v1/media", content=chunks, params={"name": video.name}, headers=headers)
    if media["id"] != media_id:
        raise ServiceError(f"{video.name}: changed while it was being uploaded")
    return str(media_id)


def _checked_url(connection: Connection, url: str) -> str:
    shown = printable(url)
    try:
        connection.request("GET", "/v1/sources", params={"url": url})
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
