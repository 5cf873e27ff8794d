"""Each kind of file as grids of cells: one for each separator that a text may have, or each sheet of a workbook."""

import csv
import io
import json
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from framegauge.errors import InputError
from framegauge.tables.table import Cell

Line = tuple[int, list[Cell]]

_SEPARATORS = ("\t", ";", ",")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\x1a\ufeff\u200b]")
_ESCAPED_FORMULA = re.compile(r"'\s*[=+\-@]")
_ROW_LISTS = ("rows", "pairs")
_UNNESTED = ("labels", "scores", "values")


@dataclass(frozen=True)
class Grid:
    lines: list[Line]
    """Those that hold something, each with its number."""
    separator: str | None = None
    sheet: str | None = None
    fault: str | None = None
    """Why the rest of the file could not be read in this way."""


def text_grids(text: str) -> list[Grid]:
    """The likeliest separator comes first."""
    text = _INVISIBLE.sub("", text)
    declared = re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        return [_split(text[declared.end() :], declared[1])]
    return sorted((_split(text, separator) for separator in _SEPARATORS), key=_regularity, reverse=True)


def _split(text: str, separator: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    lines: list[Line] = []
    number = 1
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells) and text.count('"') % 2:
                return Grid(lines, separator, fault=f"row {number} opens a quotation mark that is not closed")
            line = [_tidy(cell) for cell in cells]
            if any(line) and not cells[0].startswith("```"):
                lines.append((number, line))
            number = reader.line_num + 1
    except csv.Error as error:
        return Grid(lines, separator, fault=f"row {number} cannot be read ({error})")
    return Grid(lines, separator)


def _regularity(grid: Grid) -> int:
    """How many lines have the commonest number of cells, above one."""
    return max(Counter(len(cells) for _, cells in grid.lines if len(cells) > 1).values(), default=0)


def _tidy(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
        return float(value)
    text = "" if value is None else unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    return text[1:] if _ESCAPED_FORMULA.match(text) else text  # undoes what our own CSV adds


def workbook_grids(data: bytes) -> list[Grid]:
    import openpyxl

    grids = []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                lines = ((n, [_tidy(v) for v in row]) for n, row in enumerate(sheet.iter_rows(values_only=True), 1))
                if sheet.sheet_state == "visible":
                    grids.append(Grid([line for line in lines if set(line[1]) - {""}], sheet=sheet.title))
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError, EOFError):
        raise InputError("is damaged, or is not an xlsx workbook; save it as xlsx or CSV") from None
    return grids


def json_grid(text: str) -> Grid:
    """A list of objects, an object that holds such a list, or one object a line."""
    records = _json_records(text)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f'row {number} is not an object such as {{"name": "value"}}')
    flat = [dict(_flattened(record, "")) for record in records]
    header = list(dict.fromkeys(name for record in flat for name in record))
    lines = [(number, [record.get(name, "") for name in header]) for number, record in enumerate(flat, 1)]
    return Grid([line for line in [(0, list[Cell](header)), *lines] if set(line[1]) - {""}])


def _json_records(text: str) -> list[Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        except ValueError:
            raise InputError(f"line {error.lineno}, column {error.colno} is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("is JSON that is too deeply nested, or has a number that is too long") from None
    if isinstance(document, list):
        return document
    lists = {k.casefold(): v for k, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    named = [lists[key] for key in _ROW_LISTS if key in lists]
    if len(lists) > 1 and not named:
        raise InputError(f"holds several lists ({', '.join(lists)}); name the one to read 'rows'")
    return [*named, *lists.values(), [document]][0]


def _flattened(record: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, prefix if key.casefold() in _UNNESTED else f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}".strip(), _tidy(json.dumps(value) if isinstance(value, list) else value)
