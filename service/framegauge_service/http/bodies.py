"""Reads a request's body as it arrives, in a thread, so that memory stays flat whatever its size."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, TypeVar

import anyio
import anyio.from_thread
import anyio.to_thread
from fastapi import Request
from pydantic import BaseModel, ValidationError
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from framegauge.errors import InputError
from framegauge_service.http.json_shape import check_shape
from framegauge_service.http.problems import first_error

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)

MAX_TEXT_BYTES = 1 << 20
BYTES_PER_ROW = 2048
MAX_PARTS = 128
SIDE_BY_SIDE = 64

# Parsing holds the GIL anyway. On one thread, large bodies do not add up, even in what the allocator keeps of them.
_parser = ThreadPoolExecutor(1, "parser")


@dataclass(frozen=True)
class FormPart:
    field: str
    filename: str | None
    chunks: Iterator[bytes]
    """Good until the next part is asked for."""


class Body:
    def __init__(self, request: Request, idle_seconds: float) -> None:
        self._stream = request.stream()
        self._idle_seconds = idle_seconds
        self._limiter: anyio.CapacityLimiter = request.app.state.body_readers
        media_type, self._parameters = parse_options_header(request.headers.get("content-type"))
        self.media_type = media_type.decode("latin-1").lower()
        self.declared_bytes = int(request.headers.get("content-length", 0))

    async def read_in_thread(self, reader: Callable[[], T]) -> T:
        """Slow senders get threads of their own, and cannot hold up polling."""
        return await anyio.to_thread.run_sync(reader, limiter=self._limiter)

    def chunks(self, most_bytes: int) -> Iterator[bytes]:
        if self.declared_bytes > most_bytes:
            raise HTTPException(413, f"the request is past the limit of {most_bytes} bytes")
        return capped(iter(lambda: anyio.from_thread.run(self._next_chunk), b""), most_bytes, "the request")

    def json(self, model: type[M], rows: int = 0) -> M:
        """`rows` is the most that a batch may have."""
        with tempfile.SpooledTemporaryFile(MAX_TEXT_BYTES) as arrived:
            for chunk in self.chunks(MAX_TEXT_BYTES + BYTES_PER_ROW * rows):
                arrived.write(chunk)
            arrived.seek(0)
            return _parser.submit(_parsed, arrived, model, rows).result()

    def parts(self, most_bytes: int) -> Iterator[FormPart]:
        if not (boundary := self._parameters.get(b"boundary")):
            raise HTTPException(400, "the form's Content-Type has no boundary")
        events = _form_events(self.chunks(most_bytes), boundary)
        for count, (_, disposition) in enumerate(events):
            if count == MAX_PARTS:
                raise HTTPException(413, f"the form has more than {MAX_PARTS} parts")
            names = {key: value.decode(errors="replace") for key, value in parse_options_header(disposition)[1].items()}
            chunks = _until_part_ends(events)
            yield FormPart(names.get(b"name", ""), names.get(b"filename"), chunks)
            deque(chunks, maxlen=0)

    async def _next_chunk(self) -> bytes:
        try:
            with anyio.fail_after(self._idle_seconds):
                return await anext(self._stream, b"")
        except TimeoutError:
            raise HTTPException(408, f"nothing arrived for {self._idle_seconds:g} s", {"Connection": "close"}) from None
        except ClientDisconnect:
            raise HTTPException(400, "the client broke off the request") from None


def _parsed(file: IO[bytes], model: type[M], rows: int) -> M:
    check_shape(file, rows)
    file.seek(0)
    try:
        return model.model_validate_json(file.read(), strict=True)
    except ValidationError as error:
        message = first_error(error.errors(include_url=False, include_input=False))
    raise InputError(message)  # out here, or it would keep the body and all the errors alive


def capped(chunks: Iterator[bytes], most_bytes: int, what: str) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        if size > most_bytes:
            raise HTTPException(413, f"{what} is past the limit of {most_bytes} bytes")
        yield chunk


def _until_part_ends(events: Iterator[tuple[str, bytes]]) -> Iterator[bytes]:
    for event, data in events:
        if event == "end":
            return
        yield data


def _form_events(chunks: Iterator[bytes], boundary: bytes) -> Iterator[tuple[str, bytes]]:
    """For each part: `begin` with its Content-Disposition, any number of `data`, and `end`."""
    events: deque[tuple[str, bytes]] = deque()
    name, value, headers, is_whole = bytearray(), bytearray(), dict[bytes, bytes](), False

    def on_header_end() -> None:  # the parser limits the size and the number of headers
        headers[bytes(name).lower()] = bytes(value)
        name.clear()
        value.clear()

    def on_end() -> None:
        nonlocal is_whole
        is_whole = True

    try:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: value.extend(data[start:end]),
                "on_header_end": on_header_end,
                "on_headers_finished": lambda: events.append(("begin", headers.pop(b"content-disposition", b""))),
                "on_part_data": lambda data, start, end: events.append(("data", data[start:end])),
                "on_part_end": lambda: events.append(("end", b"")),
                "on_end": on_end,
            },
        )
        for chunk in chunks:
            parser.write(chunk)
            while events:
                yield events.popleft()
    except FormParserError:
        raise HTTPException(400, "the body is not a well-formed multipart form") from None
    if not is_whole:
        raise HTTPException(400, "the form ends before its closing boundary")
