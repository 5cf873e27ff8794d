from pathlib import Path
from typing import Annotated, Any

import typer

from framegauge.options import OPTIONS
from framegauge_cli import flags
from framegauge_cli.exits import warn


@flags.comparison_flags(OPTIONS)
def command(
    manifest: Annotated[
        Path,
        typer.Argument(
            metavar="MANIFEST|FOLDER",
            help="A table with src and pvs columns, or a folder of TEST_SCENE_HRC and TEST_SCENE_original files.",
        ),
    ],
    anchor: flags.Anchor = None,
    format: flags.SummaryFormat = "table",
    output: flags.Output = None,
    report: flags.Report = None,
    results: flags.Results = None,
    server: flags.BatchServer = None,
    name: flags.BatchName = None,
    label: flags.Label = None,
    fail_under: flags.FailUnder = None,
    min_coverage: flags.MinCoverage = None,
    fail_on: flags.FailOn = None,
    **chosen: Any,
) -> None:
    """Score many pairs as one, with averages per HRC and BD-rates."""
    from framegauge.batch.manifest import read_pairs
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.video.inputs import Input
    from framegauge_cli.batch_report import BatchReport
    from framegauge_cli.batch_run import Destination, print_and_gate, run_locally, with_gated_metrics, with_labels_added

    gate, labels = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"]), flags.read_labels(label)
    chosen["metrics"] = with_gated_metrics(gate, chosen["metrics"])
    items, warnings = read_pairs(manifest)
    items = with_labels_added(items, labels)
    for warning in warnings:
        warn(warning)
    to = Destination(format, output, results)
    inputs = [manifest, *(side.path for item in items for side in (item.src, item.pvs) if isinstance(side, Input))]
    chosen["model"] = model_documents(chosen["model"])
    with BatchReport(report, to, inputs, encodes=False) as page:
        if server is None:
            summary = run_locally("batch", items, chosen, anchor, page.to)
        else:
            from framegauge_cli.batch_remote import batch_on_server

            listing = {"name": name or manifest.absolute().name or None, "labels": labels}
            summary = batch_on_server(server, listing, items, chosen, anchor, page.to)
        summary = page.write(f"Batch {manifest.absolute().name}", summary, items, chosen)
    print_and_gate(summary, to, gate)
