"""The flags that `batch` and `sweep` share."""

from pathlib import Path
from typing import Annotated

import typer

Anchor = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoder that BD-rates are against.  [default: the first]")
]
Format = Annotated[str, typer.Option(metavar="table|json|csv", help="CSV has a row for each pair.")]
Results = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write each pair's full result here, with its traces.")
]
Server = Annotated[str | None, typer.Option(metavar="URL", help="Run on this service, as one job for each row.")]
Name = Annotated[
    str | None, typer.Option("--name", metavar="NAME", help="With --server, what to list it under, such as nightly.")
]
