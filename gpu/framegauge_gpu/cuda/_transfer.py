"""Moves arrays to and from the device through pinned memory, and takes pictures over from its decoders."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import cupy
import cupyx
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.backend import Shape, Surface

ALIGNMENT = 256


class _InFlight(NamedTuple):
    finished: Any
    buffers: Sequence[Array]


class _Slot(NamedTuple):
    """The place of an array in a buffer of bytes."""

    start: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape) * self.dtype.itemsize

    def of(self, buffer: Array) -> Array:
        return buffer[self.start : self.stop].view(self.dtype).reshape(self.shape)


class Transfers:
    """Copies run on other streams, beside the kernels on `compute`, which must be the current stream.

    CuPy's pool hands freed memory straight back out to the stream that allocated it, whatever other streams still
    have queued. So a copy lands in its own stream's memory, and kernels get a copy of that.
    """

    def __init__(self, compute: Any) -> None:
        self._compute = compute
        self._copies = cupy.cuda.Stream(non_blocking=True)
        self._in_flight: deque[_InFlight] = deque()
        self._lock = threading.Lock()

    def upload(self, frames: Sequence[Sequence[Array]]) -> list[Array]:
        """Stack each plane of these host frames on the device, with one copy and no wait."""
        self._release_finished()
        slots = _slots(((len(frames), *plane.shape), plane.dtype) for plane in frames[0])
        if not (size := slots[-1].stop):
            return [cupy.empty(slot.shape, slot.dtype) for slot in slots]
        staged, packed = cupyx.empty_pinned(size, np.uint8), cupy.empty(size, np.uint8)
        for slot, planes in zip(slots, zip(*frames, strict=True), strict=True):
            np.stack(planes, out=slot.of(staged))
        with self._copies:
            landed = cupy.empty(size, np.uint8)
            landed.set(staged)
        self._hold_until_read(self._copies, [staged, landed], lambda: cupy.copyto(packed, landed))
        return [slot.of(packed) for slot in slots]

    def gather(self, surfaces: Iterable[Surface], most: int, shapes: Sequence[Shape], depth: int) -> list[Array]:
        """See `Backend.gather`. FFmpeg writes surfaces on the default stream, so copies there keep their turn."""
        self._release_finished()
        runtime, default = cupy.cuda.runtime, cupy.cuda.Stream.null
        surfaces, dtype = iter(surfaces), np.dtype(np.uint8 if depth == 8 else np.uint16)
        first = next(surfaces)
        interleaved = len(first) == 2
        stored = [shapes[0], (shapes[1][0], 2 * shapes[1][1])] if interleaved else shapes
        with default:
            landed = [cupy.empty((most, *shape), dtype) for shape in stored]
        targets = [(stack.data.ptr, stack.shape[1], stack.shape[2] * dtype.itemsize) for stack in landed]
        count = 0
        for surface in itertools.chain([first], surfaces):
            for (start, rows, width), (address, pitch) in zip(targets, surface, strict=True):
                target = start + count * rows * width
                runtime.memcpy2DAsync(
                    target, width, address, pitch, width, rows, runtime.memcpyDeviceToDevice, default.ptr
                )
            count += 1
        planes = [landed[0], landed[1][:, :, 0::2], landed[1][:, :, 1::2]] if interleaved else landed
        stacks = [cupy.empty((count, *shape), dtype) for shape in shapes]

        def unpack() -> None:
            for plane, stack in zip(planes, stacks, strict=True):
                if depth == 8:
                    cupy.copyto(stack, plane[:count])
                else:  # NVDEC keeps the bits at the top
                    cupy.right_shift(plane[:count], np.uint16(16 - depth), out=stack)

        self._hold_until_read(default, landed, unpack)
        return stacks

    def download(self, arrays: Sequence[Array]) -> list[Array]:
        """Pack `arrays` into one buffer, and bring that back with one copy and one wait."""
        slots = _slots((array.shape, array.dtype) for array in arrays)
        if not (slots and slots[-1].stop):
            return [np.empty(array.shape, array.dtype) for array in arrays]
        packed, staged = cupy.empty(slots[-1].stop, np.uint8), cupyx.empty_pinned(slots[-1].stop, np.uint8)
        for array, slot in zip(arrays, slots, strict=True):
            if array.size:
                cupy.copyto(slot.of(packed), array)
        packed.get(out=staged, blocking=False)
        self.wait()
        # Copies, because callers keep their numbers for long and pinned memory is scarce.
        return [slot.of(staged).copy() for slot in slots]

    def wait(self) -> None:
        """Sleep until the work queued so far is done, but not what other threads queue meanwhile."""
        self._compute.record(_event()).synchronize()
        self._release_finished()

    def _hold_until_read(self, writer: Any, buffers: Sequence[Array], read: Callable[[], None]) -> None:
        """Queue `read` after all that the stream `writer` has queued, and keep `buffers` until it has run."""
        self._compute.wait_event(writer.record(_event()))
        try:
            read()
        finally:
            with self._lock:
                self._in_flight.append(_InFlight(self._compute.record(_event()), buffers))

    def _release_finished(self) -> None:
        with self._lock:
            while self._in_flight and self._in_flight[0].finished.done:
                self._in_flight.popleft()


def _event() -> Any:
    # A thread that waits on this sleeps. One that spun would take a core from the decoders.
    return cupy.cuda.Event(block=True, disable_timing=True)


def _slots(arrays: Iterable[tuple[tuple[int, ...], np.dtype[Any]]]) -> list[_Slot]:
    """For arrays of these shapes and types, one after another."""
    slots: list[_Slot] = []
    for shape, dtype in arrays:
        slots.append(_Slot(-(-slots[-1].stop // ALIGNMENT) * ALIGNMENT if slots else 0, shape, dtype))
    return slots
