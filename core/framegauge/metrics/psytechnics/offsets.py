"""Spatial registration (J.247 C.4.2)."""

from collections import Counter

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Reader
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge_gpu import Array
from framegauge_gpu.reference.pictures.shifted import shifted_errors

SEARCH = 4
HISTORY = 10
FIRST_LOOK = 16

Offset = tuple[int, int]


class History:
    """The offsets of the ten frames with the least mean squared error so far."""

    def __init__(self) -> None:
        self._entries: list[tuple[float, Offset]] = []

    def add(self, error: float, offset: Offset) -> None:
        self._entries = sorted([*self._entries, (error, offset)], key=lambda entry: entry[0])[:HISTORY]

    @property
    def settled(self) -> Offset | None:
        """The offset that is over 1.5 times as common as the next, once the table is full."""
        if len(self._entries) < HISTORY:
            return None
        (offset, max1), *others = Counter(offset for _, offset in self._entries).most_common(2)
        return offset if not others or max1 > 1.5 * others[0][1] else None


def margins(view: View) -> tuple[int, int]:
    """CX and CY of Table C.3."""
    return round(view.width * 30 / 720), round(view.height * 20 / 576)


class OffsetReader(Reader):
    """Finds each row's offset, until the history settles."""

    def __init__(self, context: Context, schedule: Schedule, view: View, history: History) -> None:
        super().__init__(context, schedule)
        self._view, self._history = view, history
        left, top = margins(view)
        self._box = (left, top, view.width - 2 * left, view.height - 2 * top)
        self._reach = (min(SEARCH, left), min(SEARCH, top))
        self.offsets: list[Offset] = []

    def measure(self, batch: Batch) -> Measured:
        src, pvs = self._view.plane(batch.src, 0), self._view.plane(batch.pvs, 0)
        absolute, squared = self.backend.run(shifted_errors, src, pvs, self._box, self._reach)
        return {"absolute": absolute, "squared": squared}

    def collect(self, batch: Batch, measured: Measured) -> None:
        for absolute, squared in zip(measured["absolute"], measured["squared"], strict=True):
            if self._history.settled is None:
                ties = (np.argwhere(absolute.min() == absolute.T) - self._reach).tolist()
                dx, dy = min(ties, key=lambda offset: offset[0] ** 2 + offset[1] ** 2)
                self._history.add(squared[dy + self._reach[1], dx + self._reach[0]], (dx, dy))
                self.offsets.append((dx, dy))


def find_offsets(context: Context, view: View, schedule: Schedule, reliable: Array) -> Array:
    """(dx, dy) for each row. Those that are not `reliable` take the offset of the next one that is.

    A settled offset is all that the table is given from then on, so it stays settled and the search can stop.
    """
    history, rows = History(), np.flatnonzero(reliable)
    found: list[Offset] = []
    while history.settled is None and len(found) < len(rows):
        look = rows[len(found) : max(FIRST_LOOK, 8 * len(found))]
        reader = OffsetReader(context, Schedule(schedule.pvs[look], schedule.src[look]), view, history)
        context.run([reader])
        found += reader.offsets
    offsets = np.array([*found, history.settled or found[-1]])
    by_row: Array = offsets[np.searchsorted(rows[: len(found)], np.arange(len(schedule)))]
    return by_row
