"""Reads a table of mean ratings, with whatever it has that gives their intervals."""

import math

from framegauge.stats import columns
from framegauge.stats.agreement import FEWEST_FOR_GAUSSIAN, mean_interval
from framegauge.stats.clips import Clip, one_number
from framegauge.stats.columns import Hints, Remarks
from framegauge.tables import Table, name_key

Numbers = list[float | None]


class MeanRatings:
    """Each list has an entry for each clip."""

    def __init__(self, table: Table, clips: list[Clip], mean: str, hints: Hints, remarks: Remarks) -> None:
        self._table, self._clips, self._mean, self._hints, self._remarks = table, clips, mean, hints, remarks
        self._rivals = {column for name in ("mos", "dmos") if (column := columns.find(table, (name,)))} - {mean}
        self.columns: set[str] = set()
        """Those that were read."""
        self.means = self._read(mean)
        counted = None if hints.viewers else columns.find(table, columns.beside(mean, columns.VIEWERS))
        self.viewers = [round(n) if n else None for n in (self._read(counted, 0) if counted else self._each_clip())]
        self.intervals, origin = self._stated() or self._worked_out() or ([None] * len(clips), "")
        remarks.notes.append(f"Ratings are {mean}{origin}")
        if self._rivals and not hints.subjective_column:
            rival = min(self._rivals)
            remarks.warnings.append(f"{table.name}: {mean} was used, and not {rival}; see --subjective-column")

    def _each_clip(self) -> Numbers:
        return [self._hints.viewers] * len(self._clips)

    def _stated(self) -> tuple[Numbers, str] | None:
        if self._hints.deviation_column and not self._hints.interval_column:
            return None
        if column := self._find(columns.INTERVAL, self._hints.interval_column):
            return self._read(column, 0), f" ± {column}"
        low, high = map(self._find, columns.BOUNDS)
        if not (low and high):
            return None
        bounds = zip(self._read(low), self._read(high), strict=True)
        return [None if a is None or b is None else abs(b - a) / 2 for a, b in bounds], f", from {low} to {high}"

    def _worked_out(self) -> tuple[Numbers, str] | None:
        deviation = self._find(columns.DEVIATION, self._hints.deviation_column)
        if (column := deviation or self._find(columns.VARIANCE)) and any(self.viewers):
            pairs, power = zip(self._read(column, 0), self.viewers, strict=True), 1 if deviation else 0.5
            return [
                None if s is None or n is None else mean_interval(s**power, n) for s, n in pairs
            ], f", with {column}"
        if error := self._find(columns.STANDARD_ERROR):
            errors = zip(self._read(error, 0), (n or FEWEST_FOR_GAUSSIAN for n in self.viewers), strict=True)
            return [None if e is None else mean_interval(e * math.sqrt(n), n) for e, n in errors], f", with {error}"
        if column:
            lack = f"{column} gives no interval without the number of viewers"
            self._remarks.warnings.append(f"{self._table.name}: {lack}; see --viewers")
        return None

    def _find(self, usual: tuple[str, ...], hint: str | None = None) -> str | None:
        """With both MOS and DMOS in a table, a bare `ci` belongs to the one that it follows."""
        if hint:
            return self._table.require(hint)
        column = columns.find(self._table, columns.beside(self._mean, usual))
        if column and self._rivals and name_key(column) in map(name_key, usual):
            heads = self._table.columns
            before = [head for head in heads[: heads.index(column)] if head in (*self._rivals, self._mean)]
            return column if before[-1:] == [self._mean] else None
        return column

    def _read(self, column: str, least: float = -math.inf) -> Numbers:
        self.columns.add(column)
        numbers = columns.ratings_in(self._table, column)
        for row, number in zip(self._table.rows, numbers, strict=True):
            if number is not None and number < least:
                raise self._table.error(f"{column} is {row[column]}, and cannot be under {least:g}", row)
        return [one_number(self._table, column, numbers, clip) for clip in self._clips]
