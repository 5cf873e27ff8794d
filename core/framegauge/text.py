"""Plain-text tables and CSV, in which users' text stays text."""

import csv
import io
import math
from collections.abc import Collection, Iterable, Sequence


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def rounded_down(share: float) -> float:
    """To three places, so that a share with anything missing never reads as whole."""
    return math.floor(share * 1000 + 1e-9) / 1000


def percent(share: float) -> str:
    return f"{100 * rounded_down(share):g}%"


def columns(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    """Rows padded into columns. Those numbered in `right` are set flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. None is an empty cell."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r"))
    return f"'{cell}" if risky else cell
