from pathlib import Path
from typing import Annotated

import typer

from framegauge_cli import options
from framegauge_cli.exits import EXIT_USAGE, say
from framegauge_cli.output import check_choice, check_writable, emit, progress_bar


def command(
    src: Annotated[Path, typer.Argument(metavar="SRC", help="The source video.")],
    pvs: Annotated[list[Path], typer.Argument(metavar="PVS...", help="One or more processed videos.")],
    metrics: options.Metrics = None,
    align: options.Align = "auto",
    backend: options.Backend = "auto",
    format: Annotated[str, typer.Option(metavar="table|json|csv", help="CSV has a row for each frame.")] = "table",
    output: options.Output = None,
    size: options.Size = None,
    pix_fmt: options.PixFmt = None,
    fps: options.Fps = None,
    max_frames: options.MaxFrames = None,
    threads: options.Threads = None,
) -> None:
    """Measure processed videos against their source."""
    from framegauge.engine.request import Request
    from framegauge.engine.session import compare_inputs
    from framegauge.report.formats import FORMATS, render
    from framegauge.result import Result
    from framegauge.video.inputs import Input

    check_choice("--format", format, FORMATS)
    check_writable(output, [src, *pvs])
    request = Request.parse(
        metrics=metrics,
        align=align,
        backend=backend,
        size=size,
        pix_fmt=pix_fmt,
        fps=fps,
        max_frames=max_frames,
        threads=threads,
    )
    with progress_bar("Measuring") as progress:
        outcomes = compare_inputs(Input.at(src), [Input.at(path) for path in pvs], request, progress)
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    if results:
        emit(render(results, format, several=len(pvs) > 1), output)
    for path, outcome in zip(pvs, outcomes, strict=True):
        named = f"{path.name}: " if len(pvs) > 1 else ""
        if not isinstance(outcome, Result):
            say(f"error: {named}{str(outcome).removeprefix(named)}")
        elif format != "table" or output is not None:  # the table shows them itself
            for warning in outcome.warnings:
                say(f"warning: {named}{warning.message}")
    if len(results) < len(outcomes):
        raise typer.Exit(EXIT_USAGE)
