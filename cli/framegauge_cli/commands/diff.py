import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from framegauge.errors import InputError, ServiceError
from framegauge_cli import flags
from framegauge_cli.exits import EXIT_GATE_FAILED, say, warn
from framegauge_cli.output import check_outputs, emit

if TYPE_CHECKING:
    from framegauge.batch.summary import Summary
    from framegauge.client import Client

    Named = tuple[str, Summary]


def command(
    batches: Annotated[
        list[str],
        typer.Argument(
            metavar="[BEFORE] AFTER",
            help="Summaries from `batch` or `sweep` with --format json. With --server, also batches' ids or names; "
            "one alone is compared with the batch of its name before it.",
        ),
    ],
    fail_over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=PERCENT", help="Exit 1 if a clip's BD-rate is over PERCENT, or a row failed or is missing."
        ),
    ] = None,
    min_coverage: flags.MinCoverage = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="How far a row may lie from the earlier curve, in rate.  [default: 1]"),
    ] = None,
    server: flags.Server = None,
    format: flags.TableOrJson = "table",
    output: flags.Output = None,
    report: flags.Report = None,
) -> None:
    """Compare two batches: BD-rates, and the rows that got worse."""
    from framegauge.batch.changes.output import changes_table, with_labels
    from framegauge.batch.changes.verdicts import TOLERANCE
    from framegauge.batch.gates import diff
    from framegauge.report.page import report_page

    files = list(map(Path, batches))
    check_outputs(output, report, files)
    if len(batches) > 2 or (len(batches) == 1 and (server is None or files[0].exists())):
        raise InputError("give BEFORE and AFTER; or with --server, the id or the name of one batch")
    (earlier, before), (later, after) = (
        _from_files(batches, files) if server is None else _from_server(server, batches, files)
    )
    tolerance = TOLERANCE if tolerance is None else tolerance
    changes = diff(before, after, fail_over=fail_over or [], min_coverage=min_coverage, tolerance=tolerance)
    emit(changes.to_json() if format == "json" else changes_table(changes, earlier), output)
    for warning in changes.warnings if format != "table" or output is not None else []:  # the table shows them itself
        warn(warning.message)
    if report is not None:
        title = f"{with_labels(later, changes.after_labels)} against {with_labels(earlier, changes.before_labels)}"
        emit(report_page(title, changes=changes), report)
    for failure in changes.failures or []:
        say(f"gate failed: {failure}")
    if changes.failures:
        raise typer.Exit(EXIT_GATE_FAILED)


def _from_files(given: list[str], files: list[Path]) -> "list[Named]":
    from framegauge.batch.summary_files import read_summary

    are_alike = len({file.name for file in files}) < len(files)
    return [(text if are_alike else file.name, read_summary(file)) for text, file in zip(given, files, strict=True)]


def _from_server(server: str, given: list[str], files: list[Path]) -> "list[Named]":
    """A file comes before a batch of that name."""
    from framegauge.batch.summary_files import read_summary
    from framegauge.client import Client

    if all(file.exists() for file in files):
        return _from_files(given, files)
    with Client(server) as client:

        def named(batch: dict[str, Any]) -> "Named":
            return f"{batch['name']} {batch['id'][:8]}", read_summary(client.batch_summary(batch["id"]))

        try:
            if len(given) == 1:
                later = _batch(client, given[0])
                return [named(client.previous_batch(later["id"])), named(later)]
            found = [None if file.exists() else _batch(client, text) for text, file in zip(given, files, strict=True)]
            if found[0] and found[1] and found[0]["id"] == found[1]["id"]:
                raise InputError(f"both are batch {found[0]['id']}; give it once, for the batch before it")
            return [named(one) if one else (f.name, read_summary(f)) for one, f in zip(found, files, strict=True)]
        except ServiceError as error:
            if error.status == 404:
                raise InputError(str(error)) from None
            raise


def _batch(client: "Client", id_or_name: str) -> dict[str, Any]:
    """A name means the latest, however it ended: an earlier one must not pass in its place."""
    if re.fullmatch("[0-9a-f]{32}", id_or_name):
        return client.batch(id_or_name)
    named = list(client.batches(name=id_or_name))
    if not named:
        raise InputError(f"{id_or_name}: is neither a file nor the name of a batch on the service")
    return max(named, key=lambda batch: datetime.fromisoformat(batch["created_at"]))
