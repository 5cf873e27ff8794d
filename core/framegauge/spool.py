"""Holds arrays for later, in memory up to a budget and in a temporary file past it."""

import os
import tempfile
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from framegauge_gpu import Array, Backend

DEFAULT_BUDGET_BYTES = 16 << 20


@dataclass(frozen=True)
class _OnDisk:
    position: int
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]
    nbytes: int


class Spool:
    """A store of arrays by key, safe across threads. The file has no name, so a crash leaves nothing.

    Given a `backend`, it takes that backend's arrays. What went to disk comes back on the host, and `Backend.place`
    makes the two alike.
    """

    def __init__(self, budget_bytes: int = DEFAULT_BUDGET_BYTES, backend: Backend | None = None) -> None:
        self._backend = backend or Backend()
        self._room = self._budget = budget_bytes
        self._entries: dict[Hashable, list[Array | _OnDisk]] = {}
        self._file: IO[bytes] | None = None
        self._end = 0
        self._holes: dict[int, list[int]] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def put(self, key: Hashable, arrays: Sequence[Array]) -> None:
        self._entries[key] = [self._keep(array) for array in arrays]

    def get(self, key: Hashable) -> list[Array]:
        return [self._read(part) if isinstance(part, _OnDisk) else part for part in self._entries[key]]

    def is_on_disk(self, key: Hashable) -> bool:
        """Whether any of its arrays is."""
        return any(isinstance(part, _OnDisk) for part in self._entries[key])

    def discard(self, key: Hashable) -> None:
        """Free the room that `key` took, for the next `put`."""
        with self._lock:
            for part in self._entries.pop(key):
                if isinstance(part, _OnDisk):
                    self._holes.setdefault(part.nbytes, []).append(part.position)
                else:
                    self._room += part.nbytes

    def clear(self) -> None:
        """Discard all. The file stays, since writing over its pages costs far less than getting new ones."""
        with self._lock:
            self._entries, self._holes, self._room, self._end = {}, {}, self._budget, 0

    def close(self) -> None:
        self._entries.clear()
        if self._file is not None:
            self._file.close()

    def __del__(self) -> None:
        self.close()

    def _keep(self, array: Array) -> Array | _OnDisk:
        with self._lock:
            if array.nbytes <= self._room:
                self._room -= array.nbytes
                return array
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="framegauge-", buffering=0)  # noqa: SIM115
            if holes := self._holes.get(array.nbytes):
                position = holes.pop()
            else:
                position, self._end = self._end, self._end + array.nbytes
        data, written = np.ascontiguousarray(self._backend.to_host(array)).data.cast("B"), 0
        while written < array.nbytes:
            written += os.pwrite(self._file.fileno(), data[written:], position + written)
        return _OnDisk(position, array.shape, array.dtype, array.nbytes)

    def _read(self, part: _OnDisk) -> Array:
        assert self._file is not None
        array = np.empty(part.shape, part.dtype)
        if os.preadv(self._file.fileno(), [array.data.cast("B")], part.position) != part.nbytes:
            raise OSError("a temporary file was cut short")
        return array
