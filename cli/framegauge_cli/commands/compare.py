import dataclasses
import json
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS
from framegauge_cli import flags as options
from framegauge_cli import videos
from framegauge_cli.exits import EXIT_GATE_FAILED, EXIT_USAGE, say
from framegauge_cli.output import check_choice, check_report, check_writable, distinct_name, emit, progress_bar

if TYPE_CHECKING:
    from framegauge.gate import Gate
    from framegauge.result import Result
    from framegauge.video.inputs import Input


@options.comparison_flags(OPTIONS, order="metrics align backend format output report shots ... model threads")
def command(
    src: videos.Src,
    pvs: videos.Pvs,
    format: Annotated[
        str, typer.Option(metavar="table|json|csv|vmaf-json", help="CSV has a row a frame; vmaf-json is libvmaf's log.")
    ] = "table",
    output: options.Output = None,
    report: options.Report = None,
    shots: videos.Shots = False,
    fail_under: options.FailUnder = None,
    min_coverage: options.MinCoverage = None,
    fail_on: options.FailOn = None,
    **chosen: Any,
) -> None:
    """Measure processed videos against their source."""
    from framegauge.engine.request import Request
    from framegauge.engine.session import compare_inputs
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.registry import also_choosing
    from framegauge.report.output_formats import FORMATS, render
    from framegauge.report.ranking import Encode, Rates
    from framegauge.report.vmaf_log import vmaf_log
    from framegauge.result import Result

    check_choice("--format", format, (*FORMATS, "vmaf-json"))
    gate = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"])
    inputs = [*videos.local_paths([src, *pvs]), *(chosen["model"] or ())]
    check_writable(output, inputs)
    check_report(report, output, inputs)
    chosen["model"] = model_documents(chosen["model"])
    request = Request.parse(**chosen)
    needed = [*gate.metrics, *(["vmaf"] if format == "vmaf-json" and chosen["metrics"] is None else [])]
    request = dataclasses.replace(request, choices=also_choosing(request.choices, needed))
    with videos.received_renditions(src, pvs, chosen) as (source, processed, paths):
        started, several = time.monotonic(), len(processed) > 1
        with progress_bar("Measuring") as progress:
            outcomes = compare_inputs(source, processed, request, progress)
        encodes = {
            index: Encode(distinct_name(outcome.pvs.name, paths[index], paths), outcome, Rates())
            for index, outcome in enumerate(outcomes)
            if isinstance(outcome, Result)
        }
        if (several or processed[0].packaging) and (format == "table" or report is not None):
            from framegauge_cli.rates import with_rates

            encodes = {index: with_rates(encode, processed[index], request) for index, encode in encodes.items()}
        results = [encode.result for encode in encodes.values()]
        if results and format == "vmaf-json":
            logs = [vmaf_log(result, result.pvs.frames / (time.monotonic() - started)) for result in results]
            emit(json.dumps(logs if several else logs[0], indent=2, allow_nan=False), output)
        elif results:
            emit(render(list(encodes.values()), format, several=several, allowed=gate.allowed, shots=shots), output)
        if report is not None:
            from framegauge_cli.comparison_report import report_comparison

            report_comparison(report, source, processed, encodes, request)
    if code := _tell(processed, outcomes, gate, warn=format != "table" or output is not None):
        raise typer.Exit(code)


def _tell(pvs: "list[Input]", outcomes: "list[Result | InputError]", gate: "Gate", *, warn: bool) -> int:
    """Say on stderr what went wrong, and return the exit code."""
    code = 0
    for video, outcome in zip(pvs, outcomes, strict=True):
        named = f"{video.name}: " if len(pvs) > 1 else ""
        if isinstance(outcome, InputError):
            say(f"error: {named}{str(outcome).removeprefix(named)}")
            code = EXIT_USAGE
            continue
        for warning in outcome.warnings if warn else []:
            say(f"warning: {named}{warning.message}")
        for failure in gate.failures(outcome):
            say(f"gate failed: {named}{failure}")
            code = code or EXIT_GATE_FAILED
    return code
