"""Carries a reader's numbers from the parts, which have the frames, to the join, which has not."""

from collections.abc import Sequence
from typing import IO

from framegauge.engine.part_files import read_records, write_record
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Measured, Reader


class Recorder(Reader):
    """Measures as `reader` does, and writes what that would collect. Rows before PVS frame `first` are context."""

    def __init__(self, reader: Reader, number: int, first: int, file: IO[bytes]) -> None:
        super().__init__(reader.context, reader.schedule)
        self.history = reader.history
        self._reader, self._number, self._file = reader, number, file
        self._first_row = int(reader.schedule.pvs.searchsorted(first))

    def measure(self, batch: Batch) -> Measured:
        context_rows = self._first_row - batch.first
        if context_rows >= batch.size:
            return {}
        return self._reader.measure(batch.part(context_rows, batch.size, self.history) if context_rows > 0 else batch)

    def collect(self, batch: Batch, measured: Measured) -> None:
        if (first := max(batch.first, self._first_row)) < batch.rows.stop:
            write_record(self._file, {"reader": self._number, "first": first, "stop": batch.rows.stop}, measured)


def replay(file: IO[bytes], readers: Sequence[Reader]) -> None:
    """Have `readers` collect what their recorders wrote. The batches have their rows, but no pictures."""
    for facts, measured in read_records(file):
        reader = readers[facts["reader"]]
        unseen = Pictures((), reader.context.whole_layout, reader.backend)
        batch = Batch(facts["first"], unseen, unseen)
        batch.size = facts["stop"] - facts["first"]
        reader.collect(batch, measured)
