import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from framegauge.errors import InputError
from framegauge_cli import options
from framegauge_cli.exits import say
from framegauge_cli.output import check_choice, check_report, check_writable, emit

if TYPE_CHECKING:
    from framegauge.batch.summary import Summary


def command(
    before: Annotated[
        Path, typer.Argument(metavar="BEFORE", help="The earlier summary, from `batch` or `sweep` with --format json.")
    ],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="The later summary.")],
    format: Annotated[str, typer.Option(metavar="table|json")] = "table",
    output: options.Output = None,
    report: options.Report = None,
) -> None:
    """Compare two batches: BD-rates, and the rows that got worse."""
    from framegauge.batch.changes import compare_batches
    from framegauge.batch.changes_table import changes_table
    from framegauge.report.page import report_page

    check_choice("--format", format, ("table", "json"))
    check_writable(output, [before, after])
    check_report(report, output, [before, after])
    changes = compare_batches(_read(before), _read(after))
    earlier, later = (str(path) if before.name == after.name else path.name for path in (before, after))
    emit(changes.to_json() if format == "json" else changes_table(changes, earlier), output)
    for warning in changes.warnings if format != "table" or output is not None else []:  # the table shows them itself
        say(f"warning: {warning.message}")
    if report is not None:
        emit(report_page(f"{later} against {earlier}", changes=changes), report)


def _read(path: Path) -> "Summary":
    from framegauge.batch.summary import Summary

    try:
        stored = json.loads(path.read_bytes())
        if isinstance(stored, dict) and "rows" in stored:
            return Summary.from_dict(stored)
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        pass
    raise InputError(f"{path}: is not the summary that `batch` or `sweep` writes with --format json")
