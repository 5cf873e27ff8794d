"""Runs a batch or a sweep in this process."""

import dataclasses
import itertools
import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from framegauge.batch.journal import Entry, Journal
from framegauge.batch.plan import Item, try_row
from framegauge.batch.rows import finished_row, measurement_of
from framegauge.batch.sampling import tries_on_samples
from framegauge.batch.summary import Row
from framegauge.codecs.bitrate import measure_coding
from framegauge.codecs.builds import encoder_version
from framegauge.codecs.digests import file_digest
from framegauge.codecs.encode import Encoded, encode
from framegauge.codecs.encoders import Encoder, find_encoder
from framegauge.codecs.points import Point
from framegauge.codecs.programs.workspace import workspace
from framegauge.engine.request import Request
from framegauge.engine.session import SIDE_BY_SIDE, compare_inputs
from framegauge.errors import InputError
from framegauge.grouping import group_by
from framegauge.playlists.presentation import as_one_file
from framegauge.result import Result
from framegauge.video.inputs import Input

Progress = Callable[[float], None]
Outcome = Entry | str
"""A row's entry, or the cause of its failure."""
OnRow = Callable[[int, Row, Result | None], None]
"""Called as each row ends, with its place and its full result."""


class LocalRun:
    """`options` are arguments of `Request.parse`. Encodes are deleted unless there is a folder to `keep` them in."""

    def __init__(
        self,
        items: Sequence[Item],
        options: Mapping[str, Any],
        journal: Journal,
        keep: Path | None = None,
        declared: Sequence[Encoder] = (),
    ) -> None:
        self._items = items
        self._journal = journal
        self._keep = keep
        self._declared = declared
        self._requests = {
            v: Request.parse(**{**options, **json.loads(v)}) for v in dict.fromkeys(map(_options_key, items))
        }
        self._keys: list[str] = []
        self.resumed = 0
        """How many rows an earlier run had already scored."""

    def run(self, progress: Progress, on_row: OnRow) -> list[Row]:
        rows: dict[int, Row] = {}
        searching = any(item.search for item in self._items)
        for index, row, outcome in self._tries(progress) if searching else self._rows(progress):
            rows[index] = row
            on_row(index, row, outcome.result if isinstance(outcome, Entry) else None)
        progress(1)
        # After a failure the entries stay, so that fixing one pair does not mean measuring them all.
        self._journal.forget(self._keys if all(row.state == "finished" for row in rows.values()) else ())
        return [rows[index] for index in range(len(rows))]

    def _rows(self, progress: Progress) -> Iterator[tuple[int, Row, Outcome]]:
        done, count = 0, len(self._items)
        for group in self._groups():
            items = [self._items[index] for index in group]
            outcomes = self._outcomes(items, _part(progress, done / count, len(group) / count))
            yield from zip(group, map(self._row, items, outcomes), outcomes, strict=True)
            done += len(group)

    def _tries(self, progress: Progress) -> Iterator[tuple[int, Row, Outcome]]:
        """One search after another. A try that fails ends its search."""
        places, count = itertools.count(), len(self._items)
        for done, item in enumerate(self._items):
            search = item.search
            assert search is not None and isinstance(item.pvs, Point)
            tries: list[tuple[str, Row]] = []
            span, request = 1 / search.most_tries / count, self._requests[_options_key(item)]
            try:
                sampling = _part(progress, done / count, span)
                on_samples = tries_on_samples(item.src, item.pvs, search, request, sampling, self._declared)
            except Exception as error:
                failed = dataclasses.replace(item, row=try_row(item.row, search, search.rates.first))
                cause = f"on the samples: {_cause(error)}"
                yield next(places), self._row(failed, cause), cause
                continue
            if on_samples:
                span = 1 / (2 * len(search.targets) + 1) / count
            while (value := search.next_value(tries, on_samples)) is not None:
                planned = try_row(item.row, search, value)
                assert planned.point is not None
                this = dataclasses.replace(item, row=planned, pvs=planned.point)
                start = min(done / count + (len(tries) + bool(on_samples)) * span, (done + 1) / count - span)
                [outcome] = self._outcomes([this], _part(progress, start, span))
                tries.append((value, self._row(this, outcome)))
                yield next(places), tries[-1][1], outcome
                if not isinstance(outcome, Entry):
                    break

    def _row(self, item: Item, outcome: Outcome) -> Row:
        if isinstance(outcome, str):
            return dataclasses.replace(item.row, state="failed", error=outcome)
        row = finished_row(item.row, measurement_of(outcome.result, outcome.coding))
        row = row.with_conditions(file_digest(item.src.path), self._requests[_options_key(item)].options)
        return dataclasses.replace(row, pvs=outcome.result.pvs.name) if isinstance(item.pvs, Point) else row

    def _groups(self) -> Iterator[list[int]]:
        """Rows that can share a decode of their SRC."""
        alike = group_by(range(len(self._items)), lambda at: (self._items[at].src, _options_key(self._items[at])))
        for indexes in alike.values():
            yield from (indexes[first : first + SIDE_BY_SIDE] for first in range(0, len(indexes), SIDE_BY_SIDE))

    def _outcomes(self, items: list[Item], progress: Progress) -> list[Outcome]:
        request = self._requests[_options_key(items[0])]
        keys = [self._key(item, request) for item in items]
        self._keys += filter(None, keys)
        outcomes: dict[int, Outcome] = {n: entry for n, key in enumerate(keys) if key and (entry := self._usable(key))}
        self.resumed += len(outcomes)
        if waiting := [n for n in range(len(items)) if n not in outcomes]:
            outcomes |= zip(waiting, self._measure([items[n] for n in waiting], request, progress), strict=True)
        for n in waiting:
            # A file or an encoder that changed meanwhile must not be remembered by its old contents.
            key, outcome = keys[n], outcomes[n]
            if key and isinstance(outcome, Entry) and key == self._key(items[n], request):
                self._journal.write(key, outcome)
        return [outcomes[n] for n in range(len(items))]

    def _key(self, item: Item, request: Request) -> str | None:
        if not isinstance(point := item.pvs, Point):
            return self._journal.key(item, request)
        try:
            version = encoder_version(find_encoder(point.encoder, self._declared, listed_only=False), point.options)
        except InputError:  # which its encode will meet again, and report
            return None
        return self._journal.key(item, request, version)

    def _usable(self, key: str) -> Entry | None:
        entry = self._journal.read(key)
        if entry and self._keep and file_digest(self._keep / entry.result.pvs.name) != entry.encode_digest:
            return None
        return entry

    def _measure(self, items: list[Item], request: Request, progress: Progress) -> list[Outcome]:
        encoding = 0.5 if isinstance(items[0].pvs, Point) else 0
        with ExitStack() as stack:
            scratch = stack.enter_context(workspace(self._keep)).folder if encoding else Path()
            span = encoding / len(items)
            made = [
                self._prepared(item, stack, scratch, request, _part(progress, n * span, span))
                for n, item in enumerate(items)
            ]
            ready = [pvs for pvs in made if not isinstance(pvs, str)]
            results = iter(_compare(items[0].src, ready, request, _part(progress, encoding, 1 - encoding)))
            return [pvs if isinstance(pvs, str) else self._entry(pvs, next(results), request) for pvs in made]

    def _prepared(
        self, item: Item, held: ExitStack, scratch: Path, request: Request, progress: Progress
    ) -> Input | Encoded | str:
        try:
            if isinstance(item.pvs, Input):
                return held.enter_context(as_one_file(item.pvs))
            return encode(item.src, item.pvs, scratch / item.row.pvs, request, progress, self._declared)
        except Exception as error:
            return _cause(error)

    def _entry(self, made: Input | Encoded, result: Result | str, request: Request) -> Outcome:
        if isinstance(result, str):
            return result
        try:
            if isinstance(made, Input):
                return Entry(result, measure_coding(made, result, request.limits, request.max_frames))
            entry = Entry(result, made.coding(result, request), file_digest(made.path))
        except InputError as error:
            return str(error)
        if self._keep:
            shutil.move(made.path, self._keep / made.path.name)
        return entry


def _options_key(item: Item) -> str:
    return json.dumps(dict(item.options), sort_keys=True)


def _part(progress: Progress, start: float, span: float) -> Progress:
    return lambda share: progress(start + span * share)


def _input(made: Input | Encoded) -> Input:
    return made if isinstance(made, Input) else made.as_pvs(made.path.name)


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
