"""A meter that can be measured in ranges, at different times or on different machines, and joined."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Meter
from framegauge.measure.runs import frames_in
from framegauge.measure.schedule import Schedule
from framegauge_gpu import Array

ROWS_AT_ONCE = 32
"""Rows are gathered before they are kept: NumPy's calls hold the GIL, and on one row they cost more than their work."""


class RowMeter(Meter):
    """All that `finish` needs is in `collected`, as arrays with one entry for each row.

    A row's entries depend only on the pictures of its unit, of `history` rows before that and of `lookahead` rows
    after it, and never on its number or on the rest of the pairing. So the engine may `restore` entries that another
    meter of the same metric measured, and feed only the other units, each with those rows around it. The batches
    then come in order but with gaps, or not at all. What comes of the rows that are only context is not used.
    """

    lookahead = 0

    def __init__(self, context: Context, schedule: Schedule | None = None) -> None:
        super().__init__(context, schedule)
        self.columns: dict[str, Array] = {}
        """By name, an entry for each of `rows`."""
        self._gathered: list[Measured] = []
        self._gathered_rows: list[int] = []

    @cached_property
    def units(self) -> Array:
        """The first row and the end of each range that is measured as one. Rows outside them have no entries."""
        rows = np.arange(len(self.schedule))
        return np.stack([rows, rows + 1], axis=1)

    @cached_property
    def rows(self) -> Array:
        """Those of all the units."""
        return frames_in(self.units[:, 0], self.units[:, 1] - 1)

    @cached_property
    def known(self) -> Array:
        """For each of `rows`, whether it has its entries."""
        return np.zeros(len(self.rows), bool)

    def collect(self, batch: Batch, measured: Measured) -> None:
        self._gathered.append(measured)
        self._gathered_rows += range(batch.first, batch.first + batch.size)
        if len(self._gathered_rows) >= ROWS_AT_ONCE:
            self.flush()

    def entries(self, measured: Measured) -> Measured:
        """What to keep of what `measure` gave for the next few rows, which is now on the host."""
        return measured

    def flush(self) -> None:
        parts, rows, self._gathered, self._gathered_rows = self._gathered, self._gathered_rows, [], []
        if parts:
            self.keep(rows, self.entries({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}))

    def keep(self, rows: slice | Sequence[int] | Array, measured: Measured) -> None:
        """Take all the entries of these rows at once, as host arrays. A row that has its entries keeps them."""
        numbers = np.arange(rows.start, rows.stop, rows.step) if isinstance(rows, slice) else rows
        if measured:
            self.restore(np.searchsorted(self.rows, numbers), measured)

    def restore(self, places: Array, columns: Mapping[str, Array]) -> None:
        """As `keep`, by place in `rows`."""
        new = ~self.known[places]
        for name, entries in columns.items():
            if name not in self.columns:
                blank = np.nan if entries.dtype.kind == "f" else 0
                self.columns[name] = np.full((len(self.rows), *entries.shape[1:]), blank, entries.dtype)
            self.columns[name][places[new]] = entries[new]
        self.known[places] = True

    def collected(self, name: str) -> Array:
        return self.columns[name].copy()
