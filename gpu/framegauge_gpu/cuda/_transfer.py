"""Moves arrays to and from the device, through pinned memory."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import cupy
import cupyx
import numpy as np

from framegauge_gpu.arrays import Array

ALIGNMENT = 16


class _Upload(NamedTuple):
    finished: Any
    staged: Array
    landed: Array


class Transfers:
    """Uploads run on a stream of their own, beside the kernels on `compute`, which must be the current stream."""

    def __init__(self, compute: Any) -> None:
        self._compute = compute
        self._copies = cupy.cuda.Stream(non_blocking=True)
        self._in_flight: deque[_Upload] = deque()
        self._lock = threading.Lock()

    def upload(self, planes: Sequence[Array]) -> Array:
        """Stack host arrays on the device, without waiting for it."""
        self._release_finished()
        shape, dtype = (len(planes), *planes[0].shape), planes[0].dtype
        if not planes[0].size:
            empty: Array = cupy.empty(shape, dtype)
            return empty
        staged = cupyx.empty_pinned(shape, dtype)
        np.stack(planes, out=staged)
        # CuPy's pool hands freed memory straight back out to the stream that allocated it, whatever other
        # streams still have queued. So the copy lands in its own stream's memory, and kernels get a copy of that.
        stack: Array = cupy.empty(shape, dtype)
        with self._copies:
            landed = cupy.empty(shape, dtype)
            landed.set(staged)
            arrived = self._copies.record(_event())
        self._compute.wait_event(arrived)
        cupy.copyto(stack, landed)
        with self._lock:
            self._in_flight.append(_Upload(self._compute.record(_event()), staged, landed))
        return stack

    def download(self, arrays: Sequence[Array]) -> list[Array]:
        """Pack `arrays` into one buffer, and bring that back with one copy and one wait."""
        starts = np.cumsum([0, *(-(-array.nbytes // ALIGNMENT) * ALIGNMENT for array in arrays)]).tolist()
        if not starts[-1]:
            return [np.empty(array.shape, array.dtype) for array in arrays]
        packed = cupy.empty(starts[-1], np.uint8)
        for array, start in zip(arrays, starts, strict=False):
            if array.size:
                cupy.copyto(_slot(packed, start, array), array)
        staged = cupyx.empty_pinned(starts[-1], np.uint8)
        packed.get(out=staged, blocking=False)
        self.wait()
        # Copies, because callers keep their numbers for long and pinned memory is scarce.
        return [_slot(staged, start, array).copy() for array, start in zip(arrays, starts, strict=False)]

    def wait(self) -> None:
        """Sleep until the work queued so far is done, but not what other threads queue meanwhile."""
        self._compute.record(_event()).synchronize()
        self._release_finished()

    def _release_finished(self) -> None:
        with self._lock:
            while self._in_flight and self._in_flight[0].finished.done:
                self._in_flight.popleft()


def _event() -> Any:
    # A thread that waits on this sleeps. One that spun would take a core from the decoders.
    return cupy.cuda.Event(block=True, disable_timing=True)


def _slot(buffer: Array, start: int, like: Array) -> Array:
    return buffer[start : start + like.nbytes].view(like.dtype).reshape(like.shape)
