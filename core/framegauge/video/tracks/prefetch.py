"""Runs a generator on a thread of its own, a few items ahead of those who read it."""

import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing
from typing import Generic, TypeVar

T = TypeVar("T")


class Prefetch(Generic[T]):
    """Gives each of `readers` readers every item. The thread starts with the first read, at the latest."""

    def __init__(self, items: Generator[T, None, None], ahead: int, readers: int = 1) -> None:
        self._items = items
        self._ahead = ahead
        self._queues: dict[int, deque[T]] = {reader: deque() for reader in range(readers)}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._ended = False
        self._error: BaseException | None = None

    def start(self) -> None:
        with self._changed:
            if self._thread is None:
                self._thread = threading.Thread(target=self._produce, name="prefetch", daemon=True)
                self._thread.start()

    def read(self, reader: int = 0) -> Generator[T, None, None]:
        queue = self._queues[reader]
        try:
            self.start()
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: queue or self._ended)
                    if not queue:
                        break
                    item = queue.popleft()
                    self._changed.notify_all()
                yield item
            if self._error is not None:
                raise self._error
        finally:
            self.leave(reader)

    def leave(self, reader: int) -> None:
        """Stop holding the others up. The last to leave waits for the thread to close its generator."""
        with self._changed:
            self._queues.pop(reader, None)
            self._changed.notify_all()
            last = not self._queues
        if last and self._thread is not None and self._thread is not threading.current_thread():
            self._thread.join()

    def _produce(self) -> None:
        try:
            with closing(self._items):
                for item in self._items:
                    with self._changed:
                        self._changed.wait_for(lambda: all(len(q) < self._ahead for q in self._queues.values()))
                        if not self._queues:
                            return
                        for queue in self._queues.values():
                            queue.append(item)
                        self._changed.notify_all()
        except BaseException as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()
