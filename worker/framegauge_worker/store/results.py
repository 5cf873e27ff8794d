"""Stored results, read a piece at a time, so that memory does not grow with a video's length."""

import functools
import itertools
import json
import re
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakValueDictionary

from pydantic import TypeAdapter
from redis import Redis

from framegauge_worker.blobs.reader import Blob, BlobReader
from framegauge_worker.queue import keys
from framegauge_worker.store.result_layout import STEP, Column, Layout, layout_of

SMALL_BYTES = 1 << 20
"""A result of up to this size is read once and whole, which is quicker than by ranges."""
LAYOUT_SECONDS = 3600
_LAYOUT = TypeAdapter(Layout)


@dataclass
class _Shared:
    """Requests that use one result at the same time find its layout once, and hold one copy."""

    layout: Layout | None = None
    finding: threading.Lock = field(default_factory=threading.Lock)


_in_use = WeakValueDictionary[str, _Shared]()


class StoredResult:
    """Nothing of it is read until it is needed."""

    def __init__(self, blobs: BlobReader, redis: Redis, blob: Blob) -> None:
        self._blobs = blobs
        self._redis: Any = redis
        self._blob = blob
        self.size = blob.size
        self.version = f"{blob.key} {blob.etag} {blob.size}"
        self._shared = _in_use.setdefault(self.version, _Shared())
        self._small: bytes | None = None

    @property
    def layout(self) -> Layout:
        with self._shared.finding:
            self._shared.layout = self._shared.layout or self._find_layout()
            return self._shared.layout

    @property
    def columns(self) -> list[Column]:
        return self.layout.columns

    @property
    def frames(self) -> int:
        return max((column.length for column in self.columns), default=0)

    def skeleton(self) -> dict[str, Any]:
        """The result with an empty list for each column. The caller may change it."""
        return dict(json.loads(self.layout.skeleton))

    def whole(self) -> Iterator[bytes]:
        return self._blobs.stream_of(self._blob)

    def json(
        self, skeleton: Mapping[str, Any], columns: Sequence[Column] | None = None, frames: range | None = None
    ) -> Iterator[bytes]:
        """`skeleton`, which this uses up, with these frames of these columns filled in: by default, all."""
        columns = self.columns if columns is None else columns
        frames = range(self.frames) if frames is None else frames
        mark = uuid.uuid4().hex
        for number, column in enumerate(columns):
            holder: Any = functools.reduce(lambda outer, key: outer[key], column.path[:-1], skeleton)
            holder[column.path[-1]] = f"{mark}{number}"
        *pieces, last = re.split(f'"{mark}([0-9]+)"', json.dumps(skeleton))
        for before, place in zip(pieces[::2], pieces[1::2], strict=True):
            yield f"{before}[".encode()
            for count, (_, [text]) in enumerate(self.blocks([columns[int(place)]], frames)):
                yield b"," + text if count and text else text
            yield b"]"
        yield last.encode()

    def values(self, column: Column, frames: range) -> Iterator[Any]:
        """Each a number, or None."""
        for _, [text] in self.blocks([column], frames):
            yield from json.loads(b"[%s]" % text)

    def blocks(self, columns: Sequence[Column], frames: range) -> Iterator[tuple[range, list[bytes]]]:
        """Short runs of `frames`, each with every column's entries for it: JSON, with commas between."""
        frames = frames[: max(self.frames - frames.start, 0)]
        steps = range(frames.start // STEP, -(-frames.stop // STEP) if frames else 0)
        bytes_a_step = sum((column.offsets[-1] - column.offsets[0]) // (len(column.offsets) - 1) for column in columns)
        at_once = max(1, self._blobs.read_bytes // max(1, bytes_a_step))
        for first in steps[::at_once]:
            read = range(first, min(first + at_once, steps.stop))
            for step, *texts in zip(read, *(self._steps(column, read) for column in columns), strict=True):
                run = range(max(step * STEP, frames.start), min((step + 1) * STEP, frames.stop))
                if len(run) < STEP:
                    wanted = slice(run.start - step * STEP, run.stop - step * STEP)
                    texts = [b",".join(text.split(b",")[wanted]) for text in texts]
                yield run, texts

    def _steps(self, column: Column, steps: range) -> Iterator[bytes]:
        """The entries of each of `steps`, from one read."""
        bounds = [column.offsets[min(step, len(column.offsets) - 1)] for step in range(steps.start, steps.stop + 1)]
        text = self._read(bounds[0], bounds[-1])
        for start, stop in itertools.pairwise(bounds):
            yield text[start + 1 - bounds[0] : stop - bounds[0]]

    def _read(self, start: int, stop: int) -> bytes:
        if self.size > SMALL_BYTES:
            return b"".join(self._blobs.stream_of(self._blob, start, stop))
        self._small = self._small or b"".join(self.whole())
        return self._small[start:stop]

    def _find_layout(self) -> Layout:
        """A long result's stays in Redis for a while, for the next request and for the other replicas."""
        if self.size <= SMALL_BYTES:
            return layout_of([self._read(0, self.size)])
        key = keys.of("layout", self.version)
        if known := self._redis.getex(key, ex=LAYOUT_SECONDS):
            return _LAYOUT.validate_json(known)
        layout = layout_of(self.whole())
        self._redis.set(key, _LAYOUT.dump_json(layout), ex=LAYOUT_SECONDS)
        return layout
