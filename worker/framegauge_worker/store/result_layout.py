"""Finds where a stored result's per-frame lists lie, in one pass and without parsing their entries.

With the layout, any frames of any trace can be read by their byte range, whichever release wrote the result.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import ijson
import numpy as np

from framegauge_worker.errors import UnavailableError

STEP = 1024
"""A list's offset is noted at every so many frames."""
SRC_FRAME = ("alignment", "src_frame")
# Python writes a byte that is not UTF-8, as in a file's name, as half a surrogate pair. ijson refuses those.
_LONE_SURROGATE = re.compile(rb"(?<!\\ud[89ab]..)\\udc")


@dataclass(frozen=True)
class Column:
    """A list with a number, a letter or null for each PVS frame."""

    path: tuple[str, ...]
    """Its keys, from the top of the result."""
    length: int
    offsets: list[int]
    """Of the `[` or the comma before every `STEP`th entry, and then of the `]`."""

    @property
    def name(self) -> str:
        """As in the CSV's header."""
        return f"{self.path[1]}.{self.path[3]}" if self.of_metric else self.path[1]

    @property
    def of_metric(self) -> bool:
        return self.path[0] == "metrics"


@dataclass(frozen=True)
class Layout:
    skeleton: str
    """The result's JSON, with each column as an empty list."""
    columns: list[Column]


def layout_of(chunks: Iterable[bytes]) -> Layout:
    """ijson follows the structure. It never sees the columns' entries, which are nearly all of a result."""
    text, skeleton, columns = _Text(chunks), bytearray(), list[Column]()
    events, path = ijson.sendable_list(), list[str]()
    parser = ijson.basic_parse_coro(events)
    try:
        while piece := b"".join(text.through(b"[")):
            skeleton += piece
            parser.send(_LONE_SURROGATE.sub(rb"\\u00", piece))
            for event, value in events:
                if event in ("start_map", "start_array"):
                    path.append("")
                elif event in ("end_map", "end_array"):
                    path.pop()
                elif event == "map_key":
                    path[-1] = value
            opens_list = events[-1:] == [("start_array", None)]  # or the bracket is in a string
            events.clear()
            if opens_list and _is_column(keys := tuple(path[:-1])):
                columns.append(_column(keys, text))
                skeleton += b"]"
                parser.send(b"]")
        parser.close()
    except ijson.JSONError:
        raise UnavailableError("the stored result is damaged") from None
    return Layout(skeleton.decode(), columns)


def _is_column(path: tuple[str, ...]) -> bool:
    of_metric = len(path) == 4 and (path[0], path[2]) == ("metrics", "traces")
    return of_metric or path == SRC_FRAME or (len(path) == 2 and path[0] == "traces")


def _column(path: tuple[str, ...], text: "_Text") -> Column:
    """Reads on from its `[`."""
    offsets, count = [text.offset - 1], 0
    for entries in text.through(b"]"):
        commas = text.offset - len(entries) + np.flatnonzero(np.frombuffer(entries, np.uint8) == ord(","))
        offsets += commas[-(count + 1) % STEP :: STEP].tolist()
        count += len(commas)
    end = text.offset - 1
    return Column(path, 0 if end == offsets[0] + 1 else count + 1, [*offsets, end])


class _Text:
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._chunk, self._start = iter(chunks), b"", 0
        self.offset = 0

    def through(self, byte: bytes) -> Iterator[bytes]:
        """Reads up to and including the next `byte`, or to the end."""
        while (stop := self._chunk.find(byte, self._start) + 1) == 0:
            yield self._read(len(self._chunk))
            if (chunk := next(self._chunks, None)) is None:
                return
            self._chunk, self._start = chunk, 0
        yield self._read(stop)

    def _read(self, stop: int) -> bytes:
        piece, self._start = self._chunk[self._start : stop], stop
        self.offset += len(piece)
        return piece
