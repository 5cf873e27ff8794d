from typing import Annotated, Any

import typer

from framegauge_cli import flags, rating_flags
from framegauge_cli.exits import say
from framegauge_cli.output import check_outputs, emit


@rating_flags.hint_flags
def command(
    scores: rating_flags.Scores,
    subjective: rating_flags.Subjective = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option("--metrics", "-m", metavar="COLUMN,...", help="The scores to judge.  [default: all]"),
    ] = None,
    format: flags.TableOrJson = "table",
    output: flags.Output = None,
    report: flags.Report = None,
    each_hrc: Annotated[bool, typer.Option("--each-hrc", help="Add each HRC's error to the table.")] = False,
    **hints: Any,
) -> None:
    """Compare scores with viewers' ratings, with VQEG's statistics."""
    from framegauge.stats.output import remark_lines, validation_table
    from framegauge.stats.validation import validate

    check_outputs(output, report, [*filter(None, (scores, subjective))])
    validation = validate(scores, subjective, metrics=metrics, **hints)
    emit(validation.to_json() if format == "json" else validation_table(validation, each_hrc=each_hrc), output)
    if report is not None:
        from framegauge.report.page import report_page

        emit(report_page(f"Agreement with viewers: {scores.name}", validation=validation), report)
    if format != "table" or output is not None:  # the table shows them itself
        for line in remark_lines(validation):
            say(line)
