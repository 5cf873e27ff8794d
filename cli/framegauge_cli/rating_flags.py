"""The arguments and flags that `validate` and `fit` share."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from framegauge_cli.flags import added_flags


def _flag(name: str, kind: Any, metavar: str, help: str, default: str | None = None) -> inspect.Parameter:
    annotation = Annotated[kind, typer.Option(metavar=metavar, help=help)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _column(name: str, help: str) -> inspect.Parameter:
    return _flag(name, str | None, "COLUMN", help)


Scores = Annotated[Path, typer.Argument(metavar="SCORES", help="A batch's table, or any table of objective scores.")]
Subjective = Annotated[
    Path | None, typer.Argument(metavar="[RATINGS]", help="MOS, DMOS or raw votes, unless SCORES has them too.")
]
hint_flags = added_flags(
    [
        _column("name_column", "The clips' names, to join by; A,B where the two tables differ."),
        _column("source_column", "Each clip's source."),
        _column("hrc_column", "Each clip's HRC: the condition that it went through."),
        _column("subjective_column", "The mean ratings, or the votes of a table with a row a vote."),
        _column("interval_column", "Half the width of each rating's 95% confidence interval."),
        _column("deviation_column", "The standard deviation of each clip's votes."),
        _flag("vote_columns", str | None, "PATTERN,...", "The viewers' columns of a wide table, as in 'user*'."),
        _flag("viewers", int | None, "N", "Viewers of each clip, to go with a deviation."),
        _flag(
            "hidden_reference",
            str,
            "HRC|auto|none",
            "The HRC of the unimpaired clips that DMOS is taken against.",
            "auto",
        ),
        _flag("scale_top", float | None, "MARK", "A hidden reference's DMOS.  [default: 5, 10 or 100, by the votes]"),
    ]
)
"""One for each field of `stats.columns.Hints`, which say how to read the tables."""
