from pathlib import Path
from typing import Annotated

import typer

from framegauge_cli import batch_options, options
from framegauge_cli.exits import say


def command(
    manifest: Annotated[
        Path,
        typer.Argument(
            metavar="MANIFEST|FOLDER",
            help="A table with src and pvs columns, or a folder of TEST_SCENE_HRC and TEST_SCENE_original files.",
        ),
    ],
    metrics: options.Metrics = None,
    anchor: batch_options.Anchor = None,
    align: options.Align = "auto",
    backend: options.Backend = "auto",
    format: batch_options.Format = "table",
    output: options.Output = None,
    report: options.Report = None,
    results: batch_options.Results = None,
    size: options.Size = None,
    pix_fmt: options.PixFmt = None,
    fps: options.Fps = None,
    max_frames: options.MaxFrames = None,
    model: options.Model = None,
    threads: options.Threads = None,
    server: batch_options.Server = None,
) -> None:
    """Score many pairs as one, with averages per HRC and BD-rates."""
    from framegauge.batch.manifest import read_pairs
    from framegauge.fitted.files import model_documents
    from framegauge.video.inputs import Input
    from framegauge_cli.batch_run import Destination, conclude, run_here
    from framegauge_cli.reports import BatchReport

    items, warnings = read_pairs(manifest)
    for warning in warnings:
        say(f"warning: {warning}")
    to = Destination(format, output, results)
    inputs = [manifest, *(side.path for item in items for side in (item.src, item.pvs) if isinstance(side, Input))]
    to.prepare(inputs)
    page = BatchReport(report, to, inputs, encodes=False)
    chosen = {
        "metrics": metrics,
        "align": align,
        "size": size,
        "pix_fmt": pix_fmt,
        "fps": fps,
        "max_frames": max_frames,
        "model": model_documents(model),
    }
    if server is None:
        summary = run_here("batch", items, chosen | {"backend": backend, "threads": threads}, anchor, page.to)
    else:
        from framegauge_cli.batch_remote import batch_on_server

        summary = batch_on_server(server, manifest.absolute().name, items, chosen, anchor, page.to)
    conclude(page.write(f"Batch {manifest.absolute().name}", summary, items, chosen), to)
