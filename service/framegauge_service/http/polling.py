"""Responses that cost a poller nothing when they have not changed, and are compressed for those who accept it."""

import hashlib
import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Response
from fastapi.responses import StreamingResponse

from framegauge.measure.heap import trim_now_and_then

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "It is as it was."}}
JSON = "application/json"
CHUNK_BYTES = 256 << 10
LEAST_COMPRESSED_BYTES = 1024
GZIP_LEVEL = 1  # traces are mostly random digits, so higher levels take longer and gain little


@dataclass(frozen=True)
class Poll:
    """What a client has already, and what it accepts."""

    known_tags: frozenset[str]
    accepts_gzip: bool
    prefers_csv: bool

    def is_csv(self, format: str | None) -> bool:
        return format == "csv" or (format is None and self.prefers_csv)

    def answer(self, content: str | bytes, media_type: str = JSON) -> Response:
        body = content.encode() if isinstance(content, str) else content
        return self.stream(body, lambda: [body], media_type, size=len(body))

    def stream(
        self, version: bytes, chunks: Callable[[], Iterable[bytes]], media_type: str, size: int | None = None
    ) -> Response:
        """`version` decides the content, so `chunks` is not called for a 304."""
        tag = f'"{hashlib.blake2b(version, digest_size=12).hexdigest()}"'
        compress = self.accepts_gzip and (size is None or size >= LEAST_COMPRESSED_BYTES)
        headers = {
            "ETag": f"W/{tag}" if compress else tag,  # a strong tag would stand for these very bytes
            "Cache-Control": "private, no-cache",
            "Vary": "Accept-Encoding",
        }
        if self.known_tags & {tag, "*"}:
            return Response(status_code=304, headers=headers)
        if compress:
            headers["Content-Encoding"] = "gzip"
        elif size is not None:
            headers["Content-Length"] = str(size)
        body = _gathered(_gzipped(chunks()) if compress else chunks())
        first = next(body)  # what fails at the start still gets its status
        if len(first) < CHUNK_BYTES:
            return Response(first, headers=headers, media_type=media_type)
        return StreamingResponse(itertools.chain([first], body), headers=headers, media_type=media_type)


async def _poll(
    if_none_match: Annotated[str | None, Header(description="The `ETag` of an earlier response.")] = None,
    accept_encoding: Annotated[str, Header(include_in_schema=False)] = "",
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Poll:
    tags = frozenset(tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(","))
    codings = (coding.partition(";q=") for coding in accept_encoding.lower().replace(" ", "").split(","))
    accepted = {name: not weight or bool(weight.strip("0.")) for name, _, weight in codings}
    return Poll(tags, accepted.get("gzip", accepted.get("*", False)), accept.startswith("text/csv"))


ThePoll = Annotated[Poll, Depends(_poll)]


def negotiated(response: Response, stem: str) -> Response:
    """For a route that gives JSON or CSV. The CSV is a download."""
    if response.media_type == "text/csv":
        response.headers["Content-Disposition"] = f'attachment; filename="{stem}.csv"'
    response.headers.add_vary_header("Accept")
    return response


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(GZIP_LEVEL, wbits=zlib.MAX_WBITS | 16)
    yield from map(compressor.compress, chunks)
    yield compressor.flush()


def _gathered(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each chunk of a response costs a hop between threads. Only the last is short."""
    gathered = bytearray()
    for chunk in chunks:
        gathered += chunk
        if len(gathered) >= CHUNK_BYTES:
            yield bytes(gathered)
            gathered.clear()
            trim_now_and_then()  # or each thread that has served a chunk would keep the room for it
    yield bytes(gathered)
