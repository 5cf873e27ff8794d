import dataclasses
import json
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from framegauge.options import OPTIONS
from framegauge_cli import flags, videos
from framegauge_cli.exits import say_error, say_verdict, warn
from framegauge_cli.output import check_outputs, distinct_name, emit, progress_bar

if TYPE_CHECKING:
    from framegauge.engine.request import Request
    from framegauge.report.ranking import Encode
    from framegauge.video.inputs import Input


@flags.comparison_flags(OPTIONS)
def command(
    src: videos.Src,
    pvs: videos.Pvs,
    format: Annotated[
        Literal["table", "json", "csv", "vmaf-json"],
        typer.Option(help="CSV has a row a frame; vmaf-json is libvmaf's log."),
    ] = "table",
    output: flags.Output = None,
    report: flags.Report = None,
    shots: videos.Shots = False,
    fail_under: flags.FailUnder = None,
    min_coverage: flags.MinCoverage = None,
    fail_on: flags.FailOn = None,
    **chosen: Any,
) -> None:
    """Measure processed videos against their source."""
    from framegauge.engine.request import Request
    from framegauge.engine.session import compare_inputs
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.registry import also_choosing
    from framegauge.report.output_formats import render
    from framegauge.report.ranking import Encode, Rates
    from framegauge.report.vmaf_log import vmaf_log
    from framegauge.result import Result

    gate = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"])
    inputs = [*videos.local_paths([src, *pvs]), *(chosen["model"] or ())]
    check_outputs(output, report, inputs)
    chosen["model"] = model_documents(chosen["model"])
    request = Request.parse(**chosen)
    needed = [*gate.metrics, *(["vmaf"] if format == "vmaf-json" and chosen["metrics"] is None else [])]
    request = dataclasses.replace(request, choices=also_choosing(request.choices, needed))
    with videos.local_renditions(src, pvs, chosen) as (source, processed, paths):
        started, several = time.monotonic(), len(processed) > 1
        with progress_bar("Measuring") as progress:
            outcomes = compare_inputs(source, processed, request, progress)
        encodes = {
            index: Encode(distinct_name(outcome.pvs.name, paths[index], paths), outcome, Rates())
            for index, outcome in enumerate(outcomes)
            if isinstance(outcome, Result)
        }
        if (several or processed[0].packaging) and (format == "table" or report is not None):
            encodes = {index: _with_rates(encode, processed[index], request) for index, encode in encodes.items()}
        results = [encode.result for encode in encodes.values()]
        if results and format == "vmaf-json":
            logs = [vmaf_log(result, result.pvs.frames / (time.monotonic() - started)) for result in results]
            emit(json.dumps(logs if several else logs[0], indent=2, allow_nan=False), output)
        elif results:
            emit(render(list(encodes.values()), format, several=several, allowed=gate.allowed, shots=shots), output)
        if results and report is not None:
            emit(_report(source, processed, encodes, request), report)
    codes = [0]
    for video, outcome in zip(processed, outcomes, strict=True):
        prefix = f"{video.name}: " if several else ""
        if isinstance(outcome, Result):
            codes.append(say_verdict(outcome, gate, prefix, with_warnings=format != "table" or output is not None))
        else:
            codes.append(say_error(outcome, prefix))
    raise typer.Exit(max(codes))


def _with_rates(encode: "Encode", pvs: "Input", request: "Request") -> "Encode":
    from framegauge.batch.rows import measurement_of
    from framegauge.codecs.bitrate import measure_coding
    from framegauge.report.ranking import Rates

    measured = measurement_of(encode.result, measure_coding(pvs, encode.result, request.limits, request.max_frames))
    return dataclasses.replace(encode, rates=Rates(measured.bitrate_kbps, measured.bits_per_pixel))


def _report(src: "Input", pvs: "list[Input]", encodes: "dict[int, Encode]", request: "Request") -> str:
    """`encodes` are those of `pvs` that have a result, by their index."""
    from framegauge.report.contents import ReportedResult, report_contents
    from framegauge.report.page import report_page

    reported = [
        ReportedResult(index, encode.result, src, pvs[index], request, name=encode.name, rates=encode.rates)
        for index, encode in encodes.items()
    ]
    return report_page(f"Against {src.name}", results=report_contents(reported, warn, pictured=len(reported)))
