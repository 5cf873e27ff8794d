import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS
from framegauge_cli import batch_options, options


@options.comparison_flags(
    [name for name in OPTIONS if name != "model"],
    order="encoder sizes patterns metrics anchor align backend format output report results keep ... threads",
)
def command(
    src: Annotated[list[Path] | None, typer.Argument(metavar="SRC...", help="The source videos or stills.")] = None,
    encoder: Annotated[
        list[str] | None,
        typer.Option(
            "--encoder", "-e", metavar="NAME[:key=value,...]", help="As in libx264:crf=22,27,32,37. Repeat it."
        ),
    ] = None,
    sizes: Annotated[
        list[str] | None, typer.Option(metavar="SIZE,...", help="A ladder, as in source,1280x720,360p.")
    ] = None,
    patterns: Annotated[
        bool, typer.Option("--patterns", help="Encode the test patterns, for each encoder's artefact profile.")
    ] = False,
    anchor: batch_options.Anchor = None,
    align: Annotated[str, typer.Option(metavar="none|auto|constant|native", help="How to line frames up.")] = "none",
    format: batch_options.Format = "table",
    output: options.Output = None,
    report: options.Report = None,
    results: batch_options.Results = None,
    keep: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep the encodes here.")] = None,
    server: batch_options.Server = None,
    **chosen: Any,
) -> None:
    """Encode sources at several settings, and compare the encoders.

    Without -m, they are compared by vmaf and psnr.
    """
    from framegauge.batch.plan import SWEEP_METRICS, file_sources, pattern_sources, sweep_items
    from framegauge.codecs.encode import check_source, try_unlisted_options
    from framegauge.codecs.points import sweep_points
    from framegauge.engine.request import Request
    from framegauge_cli.batch_run import Destination, conclude, run_here
    from framegauge_cli.reports import BatchReport

    if not (src or patterns):
        raise InputError("give one or more sources to encode, or --patterns")
    points = sweep_points(encoder or [], sizes or [], listed_only=server is not None)
    try_unlisted_options(point.point for point in points)
    sources = file_sources(src or [])
    metrics, chosen["align"] = chosen["metrics"], align
    request = Request.parse(**chosen)
    for source in sources:
        check_source(source.input, request)
    to = Destination(format, output, results, keep)
    to.prepare(src or [])
    page = BatchReport(report, to, src or [], encodes=True)
    chosen["metrics"] = metrics or list(SWEEP_METRICS)
    with tempfile.TemporaryDirectory(prefix="framegauge-") as drawn:
        sources += pattern_sources(Path(drawn), metrics) if patterns else []
        items = sweep_items(sources, points)
        if server is None:
            summary = run_here("sweep", items, chosen, anchor, page.to)
        else:
            from framegauge_cli.batch_remote import sweep_on_server

            summary = sweep_on_server(server, sources, encoder or [], sizes or [], chosen, anchor, page.to)
        summary = page.write("Encoder sweep", summary, items, chosen)
    conclude(summary, to)
