"""Runs a batch or a sweep for the command line, here or on a service, and prints its summary."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from framegauge.batch.analysis import choose_anchor, summarise
from framegauge.batch.gates import batch_failures
from framegauge.batch.journal import Journal, default_folder
from framegauge.batch.local import LocalRun
from framegauge.batch.output import render_summary, summary_warnings
from framegauge.batch.plan import Item, safe_name
from framegauge.batch.summary import Row, Summary, SummaryKind
from framegauge.batch.targets import with_metrics_of
from framegauge.codecs.encoders import Encoder
from framegauge.errors import InputError
from framegauge.gate import Gate
from framegauge.registry import DEFAULT_METRICS
from framegauge.result import Result
from framegauge_cli.exits import EXIT_GATE_FAILED, EXIT_USAGE, say, say_error, warn
from framegauge_cli.output import emit, progress_bar


@dataclass(frozen=True)
class Destination:
    format: str
    output: Path | None
    results: Path | None
    """The folder for each row's full result."""
    keep: Path | None = None
    """The folder for a sweep's encodes."""

    def make_folders(self) -> None:
        for folder in filter(None, (self.results, self.keep)):
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"{folder}: cannot be used as a folder ({error.strerror})") from None
            if not os.access(folder, os.W_OK):
                raise InputError(f"{folder}: may not be written")

    def save_result(self, index: int, row: Row, result: Result) -> Row:
        """`row`, with the name of the file."""
        if self.results is None:
            return row
        name = f"{index + 1:04d}-{safe_name(result.pvs.name)}.json"
        emit(result.to_json(), self.results / name)
        return dataclasses.replace(row, result=name)


def run_locally(
    kind: SummaryKind,
    items: Sequence[Item],
    options: Mapping[str, Any],
    anchor: str | None,
    to: Destination,
    declared: Sequence[Encoder] = (),
) -> Summary:
    """`options` are arguments of `Request.parse`."""
    anchor = choose_anchor([item.row for item in items], anchor)
    journal = Journal(default_folder())
    run = LocalRun(items, options, journal, to.keep, declared)
    targets = items[0].search.targets if items and items[0].search else []
    of_all = "" if targets else f" of {len(items)}"  # a search's tries are not known beforehand
    rows: dict[int, Row] = {}
    with progress_bar(f"{kind.title()}{of_all}") as bar:

        def on_row(index: int, row: Row, result: Result | None) -> None:
            rows[index] = row if result is None else to.save_result(index, row, result)
            if bar is None:
                say(f"{len(rows)}{of_all}: {row.pvs} {row.state}")

        try:
            run.run(bar or (lambda share: None), on_row)
        except KeyboardInterrupt:
            say(f"stopped after {len(rows)}{of_all}; the same command goes on from there")
            raise
    if run.resumed:
        say(f"{run.resumed} of {len(rows)} came from an unfinished run with the same files and options")
    if journal.fault:
        warn(f"this run could not have been resumed, since its progress cannot be saved in {journal.fault}")
    return summarise(kind, [rows[index] for index in range(len(rows))], anchor, options["metrics"], targets)


def with_gated_metrics(gate: Gate, metrics: Sequence[str] | None) -> Sequence[str] | None:
    """A gated metric is measured even if it was not asked for."""
    if not gate.limits or (metrics is None and set(gate.metrics) <= set(DEFAULT_METRICS)):
        return metrics
    return with_metrics_of(list(map(str, gate.limits)), metrics or DEFAULT_METRICS)


def with_labels_added(items: Sequence[Item], labels: Mapping[str, str]) -> list[Item]:
    """As on a service, a row's own label of the same name stands."""
    rows = [dataclasses.replace(item.row, labels={**labels, **item.row.labels}) for item in items]
    return [dataclasses.replace(item, row=row) for item, row in zip(items, rows, strict=True)]


def print_and_gate(summary: Summary, to: Destination, gate: Gate) -> None:
    emit(render_summary(summary, to.format), to.output)
    if to.format != "table" or to.output is not None:  # the table shows them itself
        for warning in summary_warnings(summary):
            warn(warning)
    lacking = [row for row in summary.rows if row.state != "finished"]
    for row in lacking:
        say_error(InputError(row.error or row.state), f"{row.pvs}: ")
    failures = batch_failures(gate, summary)
    for failure in failures:
        say(f"gate failed: {failure}")
    if lacking or failures:
        raise typer.Exit(EXIT_USAGE if lacking else EXIT_GATE_FAILED)
