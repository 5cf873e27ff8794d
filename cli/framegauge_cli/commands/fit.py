import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from framegauge_cli import rating_flags
from framegauge_cli.exits import say
from framegauge_cli.output import check_writable, emit


@rating_flags.hint_flags
def command(
    scores: rating_flags.Scores,
    subjective: rating_flags.Subjective = None,
    metric: Annotated[
        str | None,
        typer.Option("--metric", "-m", metavar="NAME[:key=value...]", help="The metric, as it was measured."),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the model here.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Results cite it.  [default: the file's]")] = None,
    mapping: Annotated[
        Literal["auto", "sigmoids", "cubic"], typer.Option(help="By default, sigmoids for pevq and opvq.")
    ] = "auto",
    scale: Annotated[
        str | None, typer.Option(metavar="WORST,BEST", help="For sigmoids, the ratings that become 1 and 5.")
    ] = None,
    constants: Annotated[
        str | None, typer.Option(metavar="qcif|cif|vga", help="The clips' J.247 format, unless a batch recorded it.")
    ] = None,
    column: Annotated[str | None, typer.Option("--column", metavar="COLUMN", help="The metric's scores.")] = None,
    format: Annotated[Literal["table", "json"], typer.Option(help="The JSON is the model itself.")] = "table",
    **hints: Any,
) -> None:
    """Fit a metric's mapping to your own viewers' ratings.

    Apply the fitted model with `compare --model`.
    """
    from framegauge.fitted.fitting import fit
    from framegauge.fitted.output import fit_table
    from framegauge.fitted.predictor import find_predictor
    from framegauge.stats.columns import Hints
    from framegauge.stats.output import remark_lines
    from framegauge.stats.study import read_study
    from framegauge.text import printable

    check_writable(output, filter(None, (scores, subjective)))
    study = read_study(scores, subjective, Hints(**hints))
    predictor = find_predictor(study, metric, column, constants)
    name = printable(name or (output.stem if output else f"{predictor.metric}-fitted"))[:200]
    fitted = fit(study, predictor, name=name, mapping=mapping, scale=scale)
    document = json.dumps(fitted.to_dict(), indent=2, allow_nan=False)
    if output is not None:
        emit(document, output)
    emit(document if format == "json" else fit_table(fitted, study.remarks), None)
    if format == "json":  # the table shows them itself
        for line in remark_lines(study.remarks):
            say(line)
    elif output is None:
        say("the model was not kept; -o FILE writes it")
