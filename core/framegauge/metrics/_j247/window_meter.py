"""A meter that can measure a window only once it has seen all of it."""

from abc import abstractmethod
from bisect import bisect_right
from collections import defaultdict
from functools import cached_property

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.row_meter import RowMeter
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.windows import ONE_WINDOW_SECONDS, cut_windows, window_memory
from framegauge.spool import DEFAULT_BUDGET_BYTES, Spool
from framegauge_gpu import Array


class WindowMeter(RowMeter):
    def __init__(self, context: Context, schedule: Schedule) -> None:
        super().__init__(context, schedule)
        self.windows = cut_windows(len(schedule), context.src_fps)
        self._held_until = 0
        self._entries: dict[str, list[Array]] = defaultdict(list)

    @cached_property
    def units(self) -> Array:
        return np.array([(window.start, window.stop) for window in self.windows])

    def new_spool(self) -> Spool:
        """For the frames of one window, even the longest."""
        budget = DEFAULT_BUDGET_BYTES + window_memory(self.context.layout, self.context.src_fps, ONE_WINDOW_SECONDS)
        return Spool(self.backend.held_bytes(budget), self.backend)

    @abstractmethod
    def start_window(self) -> None:
        """Let go of all that is held."""

    @abstractmethod
    def hold(self, measured: Measured) -> Measured:
        """Take what `measure` gave for the window's next rows. Returns those entries that are final already."""

    @abstractmethod
    def measure_window(self) -> Measured:
        """The other entries, for all the rows that are held."""

    def collect(self, batch: Batch, measured: Measured) -> None:
        first = bisect_right(self.windows, batch.first, key=lambda window: window.stop)
        last = bisect_right(self.windows, batch.rows.stop - 1, key=lambda window: window.stop)
        for window in self.windows[first : last + 1]:
            start, stop = max(window.start, batch.first), min(window.stop, batch.rows.stop)
            if start == window.start:
                self._start_afresh()
            if start not in (window.start, self._held_until) or self.known[start]:
                continue
            rows = slice(start - batch.first, stop - batch.first)
            for name, entries in self.hold({name: array[rows] for name, array in measured.items()}).items():
                self._entries[name].append(entries)
            self._held_until = stop
            if stop == window.stop:
                final = {name: np.concatenate(parts) for name, parts in self._entries.items()}
                self.keep(window, {**final, **self.measure_window()})

    def flush(self) -> None:
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._entries.clear()
        self.start_window()
