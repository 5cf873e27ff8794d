from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS
from framegauge_cli import flags

if TYPE_CHECKING:
    from framegauge.codecs.encoders import Encoder


@flags.comparison_flags(name for name in OPTIONS if name not in ("align", "model"))
def command(
    src: Annotated[list[str] | None, typer.Argument(metavar="SRC...", help="The source videos or stills.")] = None,
    encoder: Annotated[
        list[str] | None,
        typer.Option(
            "--encoder", "-e", metavar="NAME[:key=value,...]", help="As in libx264:crf=22,27,32,37. Repeat it."
        ),
    ] = None,
    encoders: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Declares encoders as commands, for -e to name.")
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Search for the smallest encode that meets it, as in vmaf=93."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Search on N short samples, and encode the whole only to confirm.")
    ] = None,
    sizes: Annotated[
        list[str] | None, typer.Option(metavar="SIZE,...", help="A ladder, as in source,1280x720,360p.")
    ] = None,
    patterns: Annotated[
        bool, typer.Option("--patterns", help="Encode the test patterns, for each encoder's artefact profile.")
    ] = False,
    anchor: flags.Anchor = None,
    align: Annotated[str, typer.Option(metavar="none|auto|constant|native", help="How to align frames.")] = "none",
    format: flags.SummaryFormat = "table",
    output: flags.Output = None,
    report: flags.Report = None,
    results: flags.Results = None,
    keep: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep the encodes here.")] = None,
    server: flags.BatchServer = None,
    name: flags.BatchName = None,
    label: flags.Label = None,
    fail_under: flags.FailUnder = None,
    min_coverage: flags.MinCoverage = None,
    fail_on: flags.FailOn = None,
    **chosen: Any,
) -> None:
    """Encode sources at several settings, and compare the encoders.

    Without -m, they are compared by vmaf and psnr.
    """
    from framegauge.batch.plan import SWEEP_METRICS, Item, file_sources, pattern_sources, sweep_items
    from framegauge.batch.search import check_samples
    from framegauge.batch.targets import read_targets, with_metrics_of
    from framegauge.codecs.encode import check_encoders, check_source
    from framegauge.codecs.points import check_before_upload, sweep_points
    from framegauge.codecs.programs.workspace import workspace
    from framegauge.engine.request import Request
    from framegauge.gate import Gate
    from framegauge.video.inputs import Input
    from framegauge_cli.batch_report import BatchReport
    from framegauge_cli.batch_run import Destination, print_and_gate, run_locally, with_gated_metrics, with_labels_added

    if not (src or patterns):
        raise InputError("give one or more sources to encode, or --patterns")
    if encoders and server:
        raise InputError("a service runs only its operator's commands, from FRAMEGAUGE_ENCODERS; leave out --encoders")
    gate, labels = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"]), flags.read_labels(label)
    specs, ladder = encoder or [], [size for text in sizes or [] for size in text.split(",")]
    targets, declared = read_targets(target or []), _declared(encoders)
    check_samples(sample, targets)
    if server is None:
        points = sweep_points(specs, ladder, listed_only=False, declared=declared, searching=bool(targets))
        check_encoders([point.point for point in points], declared)
    else:
        check_before_upload(specs, ladder, searching=bool(targets))
    sources = file_sources(src or [])
    metrics, chosen["align"] = chosen["metrics"], align
    chosen["metrics"] = with_gated_metrics(gate, with_metrics_of(targets, metrics or SWEEP_METRICS))
    request = Request.parse(**chosen)
    for source in sources:
        if not (server and source.input.url):
            check_source(source.input, request)
    to = Destination(format, output, results, keep)
    inputs = [*(source.input.path for source in sources), *filter(None, [encoders])]
    with BatchReport(report, to, inputs, encodes=True) as page, workspace() as drawn:
        if patterns:
            sources += pattern_sources(drawn.folder, with_metrics_of(list(map(str, gate.limits)), metrics or ()))
        if server is None:
            items = with_labels_added(sweep_items(sources, points, targets, sample), labels)
            summary = run_locally("sweep", items, chosen, anchor, page.to, declared)
        else:
            from framegauge_cli.batch_remote import sweep_on_server

            sweep = {"encoders": specs, "sizes": ladder, "targets": targets, "sample": sample}
            summary = sweep_on_server(server, {"name": name, "labels": labels}, sources, sweep, chosen, anchor, page.to)
        files, kept = {source.clip: source.input for source in sources}, page.to.keep or Path()
        pairs = [Item(row, files[row.clip], Input.at(kept / Path(row.pvs).name)) for row in summary.rows]
        summary = page.write("Encoder sweep", summary, pairs, chosen, declared)
    print_and_gate(summary, to, gate)


def _declared(file: Path | None) -> "list[Encoder]":
    if file is None:
        return []
    from framegauge.codecs.programs.declarations import read_encoders

    return read_encoders(file)
