"""Runs a batch or a sweep in this process."""

import dataclasses
import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from framegauge.batch.journal import Entry, Journal
from framegauge.batch.plan import Item
from framegauge.batch.rows import finished_row, measurement_of
from framegauge.batch.summary import Row
from framegauge.codecs.bitrate import measure_coding
from framegauge.codecs.encode import Encoded, encode
from framegauge.codecs.points import Point
from framegauge.engine.request import Request
from framegauge.engine.session import SIDE_BY_SIDE, compare_inputs
from framegauge.errors import InputError
from framegauge.result import Result
from framegauge.video.inputs import Input

Progress = Callable[[float], None]
OnRow = Callable[[int, Row, Result | None], None]
"""Called as each row ends, with its place and its full result."""


class LocalRun:
    """`options` are arguments of `Request.parse`. Encodes are deleted unless there is a folder to `keep` them in."""

    def __init__(
        self, items: Sequence[Item], options: Mapping[str, Any], journal: Journal, keep: Path | None = None
    ) -> None:
        self._items = items
        self._journal = journal
        self._keep = keep
        self._variants = [json.dumps(dict(item.options), sort_keys=True) for item in items]
        self._requests = {v: Request.parse(**{**options, **json.loads(v)}) for v in dict.fromkeys(self._variants)}
        self._keys: list[str] = []
        self.resumed = 0
        """How many rows an earlier run had already scored."""

    def run(self, progress: Progress, on_row: OnRow) -> list[Row]:
        rows: dict[int, Row] = {}
        for group in self._groups():
            report = _part(progress, len(rows) / len(self._items), len(group) / len(self._items))
            for index, outcome in self._outcomes(group, report):
                rows[index] = _row(self._items[index], outcome)
                on_row(index, rows[index], outcome.result if isinstance(outcome, Entry) else None)
            report(1)
        # After a failure the entries stay, so that mending one pair does not mean measuring them all.
        self._journal.forget(self._keys if all(row.state == "finished" for row in rows.values()) else ())
        return [rows[index] for index in range(len(self._items))]

    def _groups(self) -> Iterator[list[int]]:
        """Rows that can share a decode of their SRC."""
        alike: dict[tuple[Input, str], list[int]] = {}
        for index, item in enumerate(self._items):
            alike.setdefault((item.src, self._variants[index]), []).append(index)
        for indexes in alike.values():
            yield from (indexes[first : first + SIDE_BY_SIDE] for first in range(0, len(indexes), SIDE_BY_SIDE))

    def _outcomes(self, group: list[int], progress: Progress) -> Iterator[tuple[int, Entry | str]]:
        request = self._requests[self._variants[group[0]]]
        keys = {index: self._journal.key(self._items[index], request) for index in group}
        self._keys += filter(None, keys.values())
        known = {index: entry for index, key in keys.items() if key and (entry := self._usable(key))}
        self.resumed += len(known)
        yield from known.items()
        waiting = [index for index in group if index not in known]
        outcomes = self._measure([self._items[index] for index in waiting], request, progress) if waiting else []
        for index, outcome in zip(waiting, outcomes, strict=True):
            key = keys[index]
            # A file that changed while it was being measured must not be remembered by its old contents.
            if key and isinstance(outcome, Entry) and key == self._journal.key(self._items[index], request):
                self._journal.write(key, outcome)
        yield from zip(waiting, outcomes, strict=True)

    def _usable(self, key: str) -> Entry | None:
        entry = self._journal.read(key)
        if entry and self._keep and self._journal.digest(self._keep / entry.result.pvs.name) != entry.encode_digest:
            return None
        return entry

    def _measure(self, items: list[Item], request: Request, progress: Progress) -> list[Entry | str]:
        """For each item, its entry or the cause of its failure."""
        encoding = 0.5 if isinstance(items[0].pvs, Point) else 0
        with tempfile.TemporaryDirectory(prefix="framegauge-", dir=self._keep) as scratch:
            made = [
                _made(item, Path(scratch), request, _part(progress, encoding * n / len(items), encoding / len(items)))
                for n, item in enumerate(items)
            ]
            ready = [pvs for pvs in made if not isinstance(pvs, str)]
            results = iter(_compare(items[0].src, ready, request, _part(progress, encoding, 1 - encoding)))
            return [pvs if isinstance(pvs, str) else self._entry(pvs, next(results), request) for pvs in made]

    def _entry(self, made: Input | Encoded, result: Result | str, request: Request) -> Entry | str:
        if isinstance(result, str):
            return result
        try:
            coding = measure_coding(_input(made), result.pvs, request.limits, request.max_frames)
        except InputError as error:
            return str(error)
        if not isinstance(made, Encoded):
            return Entry(result, coding)
        entry = Entry(result, made.added_to(coding), self._journal.digest(made.path))
        if self._keep:
            shutil.move(made.path, self._keep / made.path.name)
        return entry


def _part(progress: Progress, start: float, span: float) -> Progress:
    return lambda share: progress(start + span * share)


def _input(made: Input | Encoded) -> Input:
    return made if isinstance(made, Input) else Input.at(made.path)


def _made(item: Item, scratch: Path, request: Request, progress: Progress) -> Input | Encoded | str:
    if isinstance(item.pvs, Input):
        return item.pvs
    try:
        return encode(item.src, item.pvs, scratch / item.row.pvs, request, progress)
    except Exception as error:
        return _cause(error)


def _compare(src: Input, pvs: list[Input | Encoded], request: Request, progress: Progress) -> list[Result | str]:
    try:
        outcomes = compare_inputs(src, list(map(_input, pvs)), request, progress) if pvs else []
    except Exception as error:
        if len(pvs) == 1 or isinstance(error, InputError):  # which is the SRC's, and so every pair's
            return [_cause(error)] * len(pvs)
        return [outcome for one in pvs for outcome in _compare(src, [one], request, progress)]
    return [outcome if isinstance(outcome, Result) else _cause(outcome) for outcome in outcomes]


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _row(item: Item, outcome: Entry | str) -> Row:
    if isinstance(outcome, str):
        return dataclasses.replace(item.row, state="failed", error=outcome)
    row = finished_row(item.row, measurement_of(outcome.result, outcome.coding))
    return dataclasses.replace(row, pvs=outcome.result.pvs.name) if isinstance(item.pvs, Point) else row
