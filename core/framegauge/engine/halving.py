"""Carries on where the backend runs out of memory: alone, and with a batch cut in halves."""

import functools
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from framegauge.measure.batch import Batch
from framegauge_gpu import Backend

T = TypeVar("T")


class Halving:
    """Shared by the threads that work on one backend, since they share its memory."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._entrance = threading.Lock()
        self._turns = threading.Condition()
        self._running = 0
        self._alive: weakref.WeakSet[Batch] = weakref.WeakSet()

    def measure(self, measure: Callable[[Batch], T], batch: Batch, history: int) -> list[tuple[Batch, T]]:
        """`batch` and what `measure` gave for it, or the same for each of its parts, in order."""
        with self._beside_others(batch):
            if measured := self._attempt(lambda: (batch, measure(batch))):
                return measured
        with self._alone():
            return self._in_parts(measure, batch, history)

    def run(self, work: Callable[[], T]) -> T:
        """For work that cannot be cut up, and so is only tried again."""
        with self._beside_others():
            if done := self._attempt(work):
                return done[0]
        with self._alone():
            self._backend.make_room()
            return work()

    def _attempt(self, work: Callable[[], T]) -> list[T]:
        """Empty where memory ran out. Returning lets go of the traceback, and so of the attempt's arrays."""
        try:
            with self._backend.active():
                return [work()]
        except Exception as error:
            if not self._backend.out_of_memory(error):
                raise
            return []

    def _in_parts(self, measure: Callable[[Batch], T], batch: Batch, history: int) -> list[tuple[Batch, T]]:
        """For a batch that did not fit. One of a single frame gets a second try, now that it is alone."""
        width, height = batch.pvs.layout.width, batch.pvs.layout.height
        self._backend.make_room(batch.size * width * height)
        half = -(-batch.size // 2)
        parts = []
        for start in range(0, batch.size, half):
            part = batch.part(start, min(start + half, batch.size), history)
            measured = [(part, numbers) for numbers in self._attempt(functools.partial(measure, part))]
            for held in (*part.earlier, part):
                held.release()
            if not measured and part.size == 1:
                raise MemoryError(f"the GPU has too little free memory to measure one frame of {width}x{height}")
            parts += measured or self._in_parts(measure, part, history)
        return parts

    @contextmanager
    def _beside_others(self, *batches: Batch) -> Iterator[None]:
        with self._entrance, self._turns:
            self._running += 1
            self._alive.update(batches)
        try:
            yield
        finally:
            with self._turns:
                self._running -= 1
                self._turns.notify_all()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """With no other work running, and no batch holding memory."""
        with self._entrance, self._backend.active():
            with self._turns:
                self._turns.wait_for(lambda: not self._running)
            for batch in list(self._alive):
                batch.release()
            yield
