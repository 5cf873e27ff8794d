"""How far a call has come, and how its threads learn to stop."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")

SECONDS_BETWEEN_TICKS = 0.25
# A pass cannot know whether another will follow, so each takes this share of the progress that is left.
PASS_SHARE = 0.9


class Progress:
    """The mean of several comparisons' shares. Once `report` has raised, every later call raises the same."""

    def __init__(self, count: int, report: Callable[[float], None] | None) -> None:
        self._shares = [0.0] * count
        self._report = report
        self._lock = threading.Lock()
        self._reported_at = time.monotonic()
        self._error: BaseException | None = None

    def update(self, index: int, share: float) -> None:
        with self._lock:
            if self._error is not None:
                raise self._error
            self._shares[index], self._reported_at = max(self._shares[index], share), time.monotonic()
            try:
                if self._report is not None:
                    self._report(sum(self._shares) / len(self._shares))
            except BaseException as error:
                self._error = error
                raise

    def tick(self) -> None:
        """Says now and then that work goes on, where its share is not known. Cheap enough for every frame."""
        if time.monotonic() - self._reported_at > SECONDS_BETWEEN_TICKS:
            self.update(0, 0.0)


class PassProgress:
    """One comparison's share, summed over its passes."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._done, self._left = 0.0, 1.0
        self._lock = threading.Lock()
        self._error: BaseException | None = None

    def next_pass(self, ranges: int = 1) -> Callable[[float], None]:
        """What each of its ranges calls, with the share of itself that was done since its last call."""
        with self._lock:
            span = self._left * PASS_SHARE
            self._left -= span
        return lambda share: self._add(share * span / ranges)

    def stop(self, error: BaseException) -> None:
        self._error = self._error or error

    def _add(self, share: float) -> None:
        if self._error is not None:
            raise self._error
        with self._lock:
            self._done = min(self._done + share, 1.0)
        self._report(self._done)


def side_by_side(works: Sequence[Callable[[], T]], stop: Callable[[BaseException], None]) -> list[T]:
    """Each on a thread of its own. The first error, or an interrupt, goes to `stop`, which must end the others."""
    if len(works) == 1:
        return [works[0]()]
    with ThreadPoolExecutor(len(works), thread_name_prefix="compare") as threads:
        try:
            futures = [threads.submit(work) for work in works]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
            return [future.result() for future in futures]
        except BaseException as error:
            stop(error)
            raise
