from typing import Annotated

import typer

from framegauge_cli import flags as options
from framegauge_cli import rating_flags as study_options
from framegauge_cli.exits import say
from framegauge_cli.output import check_choice, check_report, check_writable, emit


def command(
    context: typer.Context,
    scores: study_options.Scores,
    subjective: study_options.Subjective = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option("--metrics", "-m", metavar="COLUMN,...", help="The scores to judge.  [default: all]"),
    ] = None,
    format: study_options.Format = "table",
    output: options.Output = None,
    report: options.Report = None,
    each_hrc: Annotated[bool, typer.Option("--each-hrc", help="Add each HRC's error to the table.")] = False,
    name_column: study_options.NameColumn = None,
    source_column: study_options.SourceColumn = None,
    hrc_column: study_options.HrcColumn = None,
    subjective_column: study_options.SubjectiveColumn = None,
    interval_column: study_options.IntervalColumn = None,
    deviation_column: study_options.DeviationColumn = None,
    vote_columns: study_options.VoteColumns = None,
    viewers: study_options.Viewers = None,
    hidden_reference: study_options.HiddenReference = "auto",
    scale_top: study_options.ScaleTop = None,
) -> None:
    """Hold scores against viewers' ratings, with VQEG's statistics."""
    from framegauge.stats.output import remark_lines, validation_table
    from framegauge.stats.validation import validate

    check_choice("--format", format, ("table", "json"))
    check_writable(output, filter(None, (scores, subjective)))
    check_report(report, output, filter(None, (scores, subjective)))
    validation = validate(scores, subjective, metrics=metrics, **study_options.hints(context))
    emit(validation.to_json() if format == "json" else validation_table(validation, each_hrc=each_hrc), output)
    if report is not None:
        from framegauge.report.page import report_page

        emit(report_page(f"Agreement with viewers: {scores.name}", validation=validation), report)
    if format != "table" or output is not None:  # the table shows them itself
        for line in remark_lines(validation.warnings, validation.left_out):
            say(line)
