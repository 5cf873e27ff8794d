import dataclasses
import json
from pathlib import Path
from typing import Annotated

import typer

from framegauge_cli import flags
from framegauge_cli.exits import warn
from framegauge_cli.output import check_writable, emit


def command(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="CSV, xlsx or JSON with encoder and bitrate_kbps columns.")
    ],
    anchor: Annotated[str, typer.Option(metavar="NAME", help="The encoder that the others are compared with.")],
    metric: Annotated[str, typer.Option(metavar="COLUMN", help="The column of qualities.")],
    lower_is_better: Annotated[
        bool, typer.Option("--lower-is-better", help="For a column that is no known metric.")
    ] = False,
    rate: Annotated[str | None, typer.Option(metavar="COLUMN", help="The rates.  [default: bitrate_kbps]")] = None,
    clip: Annotated[str | None, typer.Option(metavar="COLUMN", help="The clips, or none.  [default: clip]")] = None,
    format: flags.TableOrJson = "table",
    output: flags.Output = None,
) -> None:
    """Compute BD-rates from any table of rates and qualities."""
    from framegauge.batch.output import deltas_table
    from framegauge.codecs.curves.rate_table import ENCODER_COLUMNS, RATE_COLUMNS, table_deltas
    from framegauge.tables import read_table

    check_writable(output, [table])
    rows = read_table(table, [ENCODER_COLUMNS, metric, rate or (*RATE_COLUMNS, "bits_per_pixel")])
    deltas, warnings = table_deltas(rows, anchor, metric, rate=rate, clip=clip, lower_is_better=lower_is_better)
    for warning in warnings:
        warn(warning)
    if format == "table":
        emit(deltas_table({metric: deltas}, anchor), output)
        return
    document = {encoder: dataclasses.asdict(delta) for encoder, delta in deltas.items()}
    for delta in document.values():
        delta["clips"].pop("", None)
    emit(json.dumps(document, allow_nan=False), output)
