"""Tells what kind of file a table is, and finds its header."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from framegauge.errors import InputError, naming
from framegauge.tables.encoding import decode_text
from framegauge.tables.grids import Grid, Line, json_grid, text_grids, workbook_grids
from framegauge.tables.table import Row, Table, cell_text, name_key
from framegauge.text import printable

Expected = Sequence[str | Sequence[str]]
"""Columns that a table must have, each as one name or as several that mean the same."""

MAX_BYTES = 256 << 20
HEADER_DEPTH = 100
_SUMS = {"total", "totals", "grandtotal", "sum", "average"}
_JSON = re.compile(r'\s*(\[\s*[\[{\]"]|\{\s*["}])')


def read_table(path: str | os.PathLike[str], expect: Expected = (), likely: Sequence[str] = ()) -> Table:
    """Read a table whose header is the first row with the `expect`ed columns, or else the first full row.

    Any one of the `likely` names also marks the header, but none of them has to be there.
    Raises `InputError`, which names the row where there is one to name.
    """
    name = printable(os.fsencode(Path(path).name or path).decode(errors="replace"))
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be opened ({error.strerror})") from None
    return parse_table(data, name, expect, likely)


def parse_table(data: bytes, name: str, expect: Expected = (), likely: Sequence[str] = ()) -> Table:
    """`read_table` for a file's bytes. What they are is told from them, not from `name`."""
    wanted = [(names,) if isinstance(names, str) else tuple(names) for names in expect]
    with naming(name):
        grids, warnings = _grids(data)
        grid, header = _choose(grids, [*wanted, tuple(likely)], warnings)
    table = _table(name, grid, header, [f"{name}: {warning}" for warning in warnings])
    for names in wanted:
        table.require(*names)
    if not table.rows:
        raise table.error("has a header but no rows")
    return table


def _grids(data: bytes) -> tuple[list[Grid], list[str]]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old xls workbook, or has a password; save it as xlsx or CSV")
    if len(data) > MAX_BYTES:
        raise InputError(f"is not a table, or is past the limit of {MAX_BYTES >> 20} MB for one")
    if data.startswith(b"PK\x03\x04"):
        return workbook_grids(data), []
    text, warnings = decode_text(data)
    return [json_grid(text)] if _JSON.match(text) else text_grids(text), warnings


def _choose(grids: list[Grid], wanted: list[tuple[str, ...]], warnings: list[str]) -> tuple[Grid, int]:
    """The grid that holds the table, and which of its lines is the header."""
    filled = [grid for grid in grids if grid.lines]
    if not filled:
        raise InputError(next((grid.fault for grid in grids if grid.fault), "is empty"))
    candidates = [(grid, *_header(grid, wanted)) for grid in filled]
    grid, header, found = max(candidates, key=lambda candidate: candidate[2])
    if grid.fault:
        raise InputError(grid.fault)
    if grid.sheet and (others := [g.sheet for g, _, count in candidates if count == found and g is not grid]):
        warnings.append(f"sheet {grid.sheet!r} was read, and not {', '.join(map(repr, others))}")
    return grid, header


def _header(grid: Grid, wanted: list[tuple[str, ...]]) -> tuple[int, int]:
    """The header's place among the lines, and how many of the wanted columns it has."""
    top = [[cell_text(cell) for cell in cells if cell != ""] for _, cells in grid.lines[:HEADER_DEPTH]]
    keys = [set(map(name_key, texts)) for texts in top]
    found = [sum(any(name_key(name) in line for name in names) for names in wanted) for line in keys]
    # A title, a note or a row of group names is narrower than the table. A header may leave an index unnamed.
    usual = Counter(map(len, reversed(top))).most_common(1)[0][0]
    wide = [len(texts) >= max(usual - 1, min(usual, 2)) for texts in top]
    place = max(range(len(top)), key=lambda index: (found[index], wide[index]))
    return place, found[place]


def _table(name: str, grid: Grid, header: int, warnings: list[str]) -> Table:
    heads = [cell_text(cell) for cell in grid.lines[header][1]]
    body = [line for line in grid.lines[header + 1 :] if line[1] != grid.lines[header][1]]  # files joined end to end
    if len(body) > 1 and _is_sum(body[-1]):
        warnings.append(f"{name}: row {body.pop()[0]} sums up the others, and was left out")
    if grid.sheet:  # a sheet's rows end at their last cell, and cannot slip
        heads += [""] * (max((len(cells) for _, cells in body), default=0) - len(heads))
    used = [i for i, head in enumerate(heads) if head or any(cells[i : i + 1] not in ([], [""]) for _, cells in body)]
    names = {index: heads[index] or f"column {index + 1}" for index in used}
    rows = []
    for number, cells in body:
        if set(cells[len(heads) :]) - {""}:
            cause = f"has {len(cells)} cells, but the header has {len(heads)}"
            raise InputError(f"{name}, row {number}: {cause}; a cell with {grid.separator!r} in it needs quotes")
        rows.append(Row(number, {column: cells[i] if i < len(cells) else "" for i, column in names.items()}))
    counts = Counter(names.values())
    return Table(name, list(counts), rows, warnings, grid.separator, frozenset(c for c in counts if counts[c] > 1))


def _is_sum(line: Line) -> bool:
    return name_key(next(cell_text(cell) for cell in line[1] if cell != "")) in _SUMS
