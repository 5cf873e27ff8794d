from pathlib import Path
from typing import Annotated, Any

import typer

from framegauge.options import OPTIONS
from framegauge_cli import batch_options
from framegauge_cli import flags as options
from framegauge_cli.exits import say


@options.comparison_flags(OPTIONS, order="metrics anchor align backend format output report results ... model threads")
def command(
    manifest: Annotated[
        Path,
        typer.Argument(
            metavar="MANIFEST|FOLDER",
            help="A table with src and pvs columns, or a folder of TEST_SCENE_HRC and TEST_SCENE_original files.",
        ),
    ],
    anchor: batch_options.Anchor = None,
    format: batch_options.Format = "table",
    output: options.Output = None,
    report: options.Report = None,
    results: batch_options.Results = None,
    server: batch_options.Server = None,
    name: batch_options.Name = None,
    label: options.Label = None,
    fail_under: options.FailUnder = None,
    min_coverage: options.MinCoverage = None,
    fail_on: options.FailOn = None,
    **chosen: Any,
) -> None:
    """Score many pairs as one, with averages per HRC and BD-rates."""
    from framegauge.batch.manifest import read_pairs
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.video.inputs import Input
    from framegauge_cli.batch_report import BatchReport
    from framegauge_cli.batch_run import Destination, conclude, labelled, metrics_for, run_here

    gate, labels = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"]), options.read_labels(label)
    chosen["metrics"] = metrics_for(gate, chosen["metrics"])
    items, warnings = read_pairs(manifest)
    items = labelled(items, labels)
    for warning in warnings:
        say(f"warning: {warning}")
    to = Destination(format, output, results)
    inputs = [manifest, *(side.path for item in items for side in (item.src, item.pvs) if isinstance(side, Input))]
    to.prepare(inputs)
    chosen["model"] = model_documents(chosen["model"])
    with BatchReport(report, to, inputs, encodes=False) as page:
        if server is None:
            summary = run_here("batch", items, chosen, anchor, page.to)
        else:
            from framegauge_cli.batch_remote import batch_on_server

            known_as = {"name": name or manifest.absolute().name or None, "labels": labels}
            summary = batch_on_server(server, known_as, items, chosen, anchor, page.to)
        summary = page.write(f"Batch {manifest.absolute().name}", summary, items, chosen)
    conclude(summary, to, gate)
