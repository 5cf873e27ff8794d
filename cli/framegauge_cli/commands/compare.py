import dataclasses
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS
from framegauge_cli import options
from framegauge_cli.exits import EXIT_GATE_FAILED, EXIT_USAGE, say
from framegauge_cli.output import check_choice, check_report, check_writable, distinct_name, emit, progress_bar

if TYPE_CHECKING:
    from framegauge.gate import Gate
    from framegauge.result import Result


@options.comparison_flags(OPTIONS, order="metrics align backend format output report ... model threads")
def command(
    src: Annotated[Path, typer.Argument(metavar="SRC", help="The source video.")],
    pvs: Annotated[list[Path], typer.Argument(metavar="PVS...", help="One or more processed videos.")],
    format: Annotated[
        str, typer.Option(metavar="table|json|csv|vmaf-json", help="CSV has a row a frame; vmaf-json is libvmaf's log.")
    ] = "table",
    output: options.Output = None,
    report: options.Report = None,
    fail_under: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Exit 1 if this metric is worse than VALUE, or coverage is low."),
    ] = None,
    min_coverage: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The least coverage that passes.  [default: 0.95 in a gate]")
    ] = None,
    **chosen: Any,
) -> None:
    """Measure processed videos against their source."""
    from framegauge.engine.request import Request
    from framegauge.engine.session import compare_inputs
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.registry import also_choosing
    from framegauge.report.formats import FORMATS, render
    from framegauge.report.ranking import Encode, Rates
    from framegauge.report.vmaf_log import vmaf_log
    from framegauge.result import Result
    from framegauge.video.inputs import Input

    check_choice("--format", format, (*FORMATS, "vmaf-json"))
    gate = Gate.parse(fail_under or [], min_coverage)
    inputs = [src, *pvs, *(chosen["model"] or ())]
    check_writable(output, inputs)
    check_report(report, output, inputs)
    chosen["model"] = model_documents(chosen["model"])
    request = Request.parse(**chosen)
    needed = [*gate.worst_scores, *(["vmaf"] if format == "vmaf-json" and chosen["metrics"] is None else [])]
    request = dataclasses.replace(request, choices=also_choosing(request.choices, needed))
    started = time.monotonic()
    source, processed = Input.at(src), [Input.at(path) for path in pvs]
    with progress_bar("Measuring") as progress:
        outcomes = compare_inputs(source, processed, request, progress)
    encodes = {
        index: Encode(distinct_name(outcome.pvs.name, pvs[index], pvs), outcome, Rates())
        for index, outcome in enumerate(outcomes)
        if isinstance(outcome, Result)
    }
    if len(pvs) > 1 and (format == "table" or report is not None):
        from framegauge_cli.rates import with_rates

        encodes = {index: with_rates(encode, processed[index], request) for index, encode in encodes.items()}
    results = [encode.result for encode in encodes.values()]
    if results and format == "vmaf-json":
        logs = [vmaf_log(result, result.pvs.frames / (time.monotonic() - started)) for result in results]
        emit(json.dumps(logs if len(pvs) > 1 else logs[0], indent=2, allow_nan=False), output)
    elif results:
        emit(render(list(encodes.values()), format, several=len(pvs) > 1), output)
    if report is not None:
        from framegauge_cli.comparison_report import report_comparison

        report_comparison(report, source, processed, encodes, request)
    if code := _tell(pvs, outcomes, gate, warn=format != "table" or output is not None):
        raise typer.Exit(code)


def _tell(pvs: list[Path], outcomes: "list[Result | InputError]", gate: "Gate", *, warn: bool) -> int:
    """Say on stderr what went wrong, and return the exit code."""
    code = 0
    for path, outcome in zip(pvs, outcomes, strict=True):
        named = f"{path.name}: " if len(pvs) > 1 else ""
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
