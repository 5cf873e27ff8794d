"""Finds where a stored result's per-frame lists lie, in one pass and without parsing them.

With the layout, any frames of any trace can be read by their byte range, whichever release wrote the result.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from framegauge_worker.errors import UnavailableError

STEP = 1024
"""A list's offset is noted at every so many frames."""
SRC_FRAME = ("alignment", "src_frame")
# A string that the chunk cuts short matches too, with no closing quote.
_TOKEN = re.compile(rb'"(?:[^"\\]|\\.)*+(")?|[\[\]{}]')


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
    scanner = _Scanner()
    for chunk in chunks:
        scanner.feed(chunk)
    return scanner.layout()


def _is_column(path: tuple[str, ...]) -> bool:
    of_metric = len(path) == 4 and (path[0], path[2]) == ("metrics", "traces")
    return of_metric or path == SRC_FRAME or (len(path) == 2 and path[0] == "traces")


class _Scanner:
    def __init__(self) -> None:
        self._skeleton = bytearray()
        self._columns: list[Column] = []
        self._keys: list[str] = []
        """Of each open object or list. The first is the result's own, which has none."""
        self._last_string = b'""'
        self._unread, self._offset = b"", 0
        self._offsets: list[int] = []
        """Of the column that is open, if one is."""
        self._commas = 0

    def feed(self, chunk: bytes) -> None:
        text, at = self._unread + chunk, 0
        while (reached := (self._column if self._offsets else self._structure)(text, at)) > at:
            at = reached
        self._unread, self._offset = text[at:], self._offset + at

    def layout(self) -> Layout:
        if self._keys or self._unread or not self._skeleton:
            raise UnavailableError("the stored result is damaged")
        return Layout(self._skeleton.decode(), self._columns)

    def _structure(self, text: bytes, start: int) -> int:
        """Copies text to the skeleton, up to a column or an unfinished string. Gives where it stopped."""
        stop = len(text)
        for token in _TOKEN.finditer(text, start):
            if token[0] in (b"]", b"}"):
                del self._keys[-1:]
            elif token[0] in (b"[", b"{"):
                self._keys.append(json.loads(self._last_string))
                if token[0] == b"[" and _is_column(tuple(self._keys[1:])):
                    self._offsets, self._commas, stop = [self._offset + token.start()], 0, token.end()
                    self._skeleton += text[start:stop] + b"]"
                    return stop
            elif token[1]:
                self._last_string = token[0]
            else:
                stop = token.start()
                break
        self._skeleton += text[start:stop]
        return stop

    def _column(self, text: bytes, start: int) -> int:
        end = text.find(b"]", start)
        entries = np.frombuffer(text, np.uint8)[start : None if end < 0 else end]
        commas = np.flatnonzero(entries == ord(","))
        self._offsets += (self._offset + start + commas[-(self._commas + 1) % STEP :: STEP]).tolist()
        self._commas += len(commas)
        if end < 0:
            return len(text)
        offsets = [*self._offsets, self._offset + end]
        is_empty = offsets[-1] == offsets[0] + 1
        self._columns.append(Column(tuple(self._keys[1:]), 0 if is_empty else self._commas + 1, offsets))
        self._keys.pop()
        self._offsets = []
        return end + 1
