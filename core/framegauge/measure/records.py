"""What the aligner's readers keep, in a form that joins up across ranges and machines."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from framegauge.measure.meter import Context, Reader
from framegauge.measure.schedule import Schedule
from framegauge.spool import Spool
from framegauge_gpu import Array, Backend

HELD_BYTES = 16 << 20


class Record(NamedTuple):
    """Named arrays that stem from the rows from `first` on. Each is read only when it is asked for."""

    first: int
    names: tuple[str, ...]
    spool: Spool
    number: int

    def get(self, name: str) -> Array:
        """On the backend, or on the host if it has been on disk."""
        return self.spool.get((self.number, name))[0]


class Records:
    """In the order of their rows."""

    def __init__(self, backend: Backend, held_bytes: int) -> None:
        self._spool = Spool(backend.held_bytes(held_bytes), backend)
        self._records: list[Record] = []

    def __iter__(self) -> Iterator[Record]:
        return iter(self._records)

    def holding(self, name: str) -> list[Record]:
        return [record for record in self._records if name in record.names]

    def add(self, first: int, arrays: Mapping[str, Array]) -> None:
        number = len(self._records)
        for name, array in arrays.items():
            self._spool.put((number, name), [array])
        self._records.append(Record(first, tuple(arrays), self._spool, number))

    def extend(self, later: "Records") -> None:
        """Take over those of the next range. No array is copied."""
        self._records += later


class RecordingReader(Reader):
    """Keeps all that it collects in `records`, so that several of its kind can each read a range of the rows.

    It is fed `history` rows before its range too, but is not asked to measure them.
    """

    def __init__(self, context: Context, schedule: Schedule) -> None:
        super().__init__(context, schedule)
        self.records = Records(context.backend, HELD_BYTES)

    @property
    def picture_shift(self) -> tuple[int, int]:
        """The one that the aligner is trying."""
        return self.schedule.dx, self.schedule.dy
