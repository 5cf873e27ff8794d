"""The arguments and flags that `validate` and `fit` share."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer


def hints(context: typer.Context) -> dict[str, Any]:
    """The values of the flags that say how to read the tables."""
    from framegauge.stats.columns import Hints

    return {field.name: context.params[field.name] for field in dataclasses.fields(Hints)}


def _column(help: str) -> Any:
    return typer.Option(metavar="COLUMN", help=help)


Scores = Annotated[Path, typer.Argument(metavar="SCORES", help="A batch's table, or any table of objective scores.")]
Subjective = Annotated[
    Path | None, typer.Argument(metavar="[RATINGS]", help="MOS, DMOS or raw votes, unless SCORES has them too.")
]
NameColumn = Annotated[str | None, _column("The clips' names, to join by; A,B where the two tables differ.")]
SourceColumn = Annotated[str | None, _column("Each clip's source.")]
HrcColumn = Annotated[str | None, _column("Each clip's HRC: the condition that it went through.")]
SubjectiveColumn = Annotated[str | None, _column("The mean ratings, or the votes of a table with a row a vote.")]
IntervalColumn = Annotated[str | None, _column("Half the width of each rating's 95% confidence interval.")]
DeviationColumn = Annotated[str | None, _column("The standard deviation of each clip's votes.")]
VoteColumns = Annotated[
    str | None, typer.Option(metavar="PATTERN,...", help="The viewers' columns of a wide table, as in 'user*'.")
]
Viewers = Annotated[int | None, typer.Option(metavar="N", help="Viewers of each clip, to go with a deviation.")]
HiddenReference = Annotated[
    str, typer.Option(metavar="HRC|auto|none", help="The HRC of the unimpaired clips that DMOS is taken against.")
]
ScaleTop = Annotated[
    float | None, typer.Option(metavar="MARK", help="A hidden reference's DMOS.  [default: 5, 10 or 100, by the votes]")
]
