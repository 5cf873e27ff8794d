"""A table that has been read: its columns by any spelling, and its cells as text, labels or numbers."""

import functools
import itertools
import unicodedata
from collections import Counter
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.tables.numbers import DECIMAL_MARKS, is_missing, readings

Cell = str | float
"""A number is a float only where the file stores it as one, as xlsx and JSON do."""

COLUMNS_LISTED = 12


def name_key(name: str) -> str:
    """What is left of a column's name without case, spaces and punctuation: `Bitrate (kbps)` is `bitrate_kbps`."""
    return "".join(char for char in label_key(name) if char.isalnum())


def label_key(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@dataclass(frozen=True)
class Row:
    line: int
    """As an editor or a spreadsheet numbers it; in JSON, the place in the list. From 1."""
    cells: dict[str, Cell]

    def __getitem__(self, column: str) -> str:
        """The trimmed text under a name from `Table.columns`. Empty for an empty cell."""
        return cell_text(self.cells[column])


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    """As the header spells them. One with no name is `column N`."""
    rows: list[Row]
    warnings: list[str]
    """What was guessed or left out. Show them to the user."""
    separator: str | None = None
    repeated: frozenset[str] = frozenset()
    """Names that head more than one column."""

    def error(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.name}: {cause}" if row is None else f"{self.name}, row {row.line}: {cause}")

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that the table has, however it is spelled."""
        for name in names:
            found = [name] if name in self.columns else [c for c in self.columns if name_key(c) == name_key(name)]
            if len(found) > 1 or self.repeated.intersection(found):
                raise self.error(f"more than one column is named {name!r}")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        """`find`, for a column that must be there."""
        if (column := self.find(*names)) is None:
            listed = ", ".join(self.columns[:COLUMNS_LISTED]) + (", …" if len(self.columns) > COLUMNS_LISTED else "")
            raise self.error(f"has no column {names[0]!r}; its columns are {listed}")
        return column

    def texts(self, column: str) -> list[str]:
        return [row[column] for row in self.rows]

    def check_filled(self, *columns: str | None) -> None:
        """Raises for the first empty cell in those of `columns` that are not None."""
        for row, column in itertools.product(self.rows, filter(None, columns)):
            if not row[column]:
                raise self.error(f"{column} is empty", row)

    def labels(self, column: str) -> list[str]:
        """Each row's text. Spellings that differ only in case, spacing or a full stop become the commonest one."""
        texts = self.texts(column)
        spellings = {label_key(text): text for text, _ in reversed(Counter(texts).most_common())}
        return [spellings[label_key(text)] for text in texts]

    def is_numeric(self, column: str) -> bool:
        """Whether numbers fill most of the cells that are not empty."""
        filled = [text for text in self.texts(column) if not is_missing(text)]
        return 2 * sum(bool(readings(text)) for text in filled) > len(filled)

    def numbers(self, column: str) -> list[float | None]:
        """Each row's finite number, or None for an empty cell, `n/a` or `NaN`. Anything else is an error."""
        options = [self._readings(row, column) for row in self.rows]
        mark = self._decimal_mark(column, options)
        return [option[mark] if option else None for option in options]

    def _readings(self, row: Row, column: str) -> dict[str, float]:
        cell, text = row.cells[column], row[column]
        if is_missing(text):
            return {}
        if not (found := readings(text)):
            raise self.error(f"{column} is {text[:60]!r}, which is not a number", row)
        return found if isinstance(cell, str) else dict.fromkeys(DECIMAL_MARKS, cell)

    def _decimal_mark(self, column: str, options: list[dict[str, float]]) -> str:
        cells = [(row, option) for row, option in zip(self.rows, options, strict=True) if option]
        sure = {next(iter(option)): row for row, option in reversed(cells) if len(option) == 1}
        if len(sure) == 2:
            first, second = sorted(sure.values(), key=lambda row: row.line)
            mixed = f"{column} is {second[column]!r}, but row {first.line} has {first[column]!r}"
            raise self.error(f"{mixed}; use one decimal mark", second)
        if sure:
            return next(iter(sure))
        ambiguous = [row for row, option in cells if option["."] != option[","]]
        if not ambiguous:
            return "."
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        # Nothing in the file settles it, so only the reading that is usual for its kind can stand.
        marks = {mark for row in ambiguous for mark in DECIMAL_MARKS if mark in row[column]}
        all_alike = len(ambiguous) == len(cells)
        if marks == {"."} and (all_alike or self.separator in (",", None)):
            return "."
        if marks == {","} and all_alike and self.separator == ";":
            return ","
        row = ambiguous[0]
        small, large = sorted(readings(row[column]).values(), key=abs)
        cause = f"{column} is {row[column]!r}, which could be {small:g} or {large:g}"
        raise self.error(f"{cause}; write it without a thousands separator, or with a fourth decimal", row)

    @functools.cached_property
    def _marks_in_use(self) -> set[str]:
        """The decimal marks of the cells that can be read in only one way."""
        texts = {cell for row in self.rows for cell in row.cells.values() if isinstance(cell, str)}
        return {next(iter(option)) for option in map(readings, texts) if len(option) == 1}
