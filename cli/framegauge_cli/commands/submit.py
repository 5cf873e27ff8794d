import json
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

import typer

from framegauge.errors import InputError, ServiceError
from framegauge.options import JOB_OPTIONS
from framegauge_cli import flags as options
from framegauge_cli import videos
from framegauge_cli.exits import EXIT_FAILURE, EXIT_GATE_FAILED, EXIT_USAGE, say
from framegauge_cli.output import check_choice, check_writable, distinct_name, emit, progress_bar


@options.comparison_flags(JOB_OPTIONS, order="server wait metrics align priority parts label format output shots ...")
def command(
    src: videos.Src,
    pvs: videos.Pvs,
    server: options.Server = None,
    wait: Annotated[bool, typer.Option("--wait", help="Print the results, not the jobs' ids.")] = False,
    priority: Annotated[str, typer.Option(metavar="high|normal|low", help="Which queue to join.")] = "normal",
    parts: Annotated[str, typer.Option(metavar="N|auto", help="Among how many workers to share each job.")] = "auto",
    label: options.Label = None,
    format: Annotated[str, typer.Option(metavar="table|json|csv", help="CSV needs --wait.")] = "table",
    output: options.Output = None,
    shots: videos.Shots = False,
    fail_under: options.FailUnder = None,
    min_coverage: options.MinCoverage = None,
    fail_on: options.FailOn = None,
    **chosen: Any,
) -> None:
    """Send videos to a service, as one job for each PVS. The key comes from FRAMEGAUGE_API_KEY."""
    from framegauge.client import Client
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.report.output_formats import FORMATS, render
    from framegauge.report.ranking import Encode, Rates
    from framegauge_cli.batch_run import metrics_for

    check_choice("--format", format, FORMATS if wait else ("table", "json"))
    check_choice("--priority", priority, ("high", "normal", "low"))
    gate = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"])
    if gate.requirement and not wait:
        raise InputError("--fail-under, --min-coverage and --fail-on need --wait")
    chosen["metrics"] = metrics_for(gate, chosen["metrics"])
    check_writable(output, videos.local_paths([src, *pvs]))
    asked: dict[str, Any] = {"priority": priority, "parts": _parts(parts), "labels": options.read_labels(label)}
    chosen["model"] = model_documents(chosen["model"])
    jobs, names, encodes, codes = [], [], [], [0]

    @contextmanager
    def going_on_after_errors(name: str) -> Iterator[None]:
        try:
            yield
        except (InputError, ServiceError) as error:
            named = f"{name}: " if several else ""
            say(f"error: {named}{str(error).removeprefix(named)}")
            codes.append(EXIT_USAGE if isinstance(error, InputError) else EXIT_FAILURE)

    with Client(server) as client:
        pvs = [one for video in pvs for one in (client.renditions(video) if _is_served_playlist(video) else [video])]
        paths, several = [videos.shown_path(video) for video in pvs], len(pvs) > 1
        with videos.received([src, *pvs], chosen) as (source, *processed):
            with _upload_bar(source.name) as progress:
                client.upload(source, progress=progress)
            for video, path in zip(processed, paths, strict=True):
                with going_on_after_errors(video.name), _upload_bar(video.name) as progress:
                    job = client.submit(source, video, progress=progress, **asked, **chosen)
                    jobs.append(job)
                    name = job["pvs"]["name"]
                    is_own = video.url and _is_served_playlist(video.url) and name not in names
                    names.append(name if is_own else distinct_name(name, path, paths))
        for job in jobs if wait else []:
            say(f"{job['pvs']['name']} is job {job['id']}")
        for job, name in zip(jobs, names, strict=True) if wait else []:
            with going_on_after_errors(name), progress_bar("Measuring") as share_done:
                result, ended = client.wait(job["id"], progress=share_done), client.job(job["id"])
                encodes.append(Encode(name, result, Rates(ended["bitrate_kbps"], ended["bits_per_pixel"])))
    if encodes:
        emit(render(encodes, format, several=several, allowed=chosen["allow"], shots=shots), output)
    elif jobs and not wait:
        ids = "\n".join(job["id"] for job in jobs)
        emit(json.dumps(jobs if several else jobs[0]) if format == "json" else ids, output)
    for encode in encodes:
        for warning in encode.result.warnings if format != "table" or output else []:  # the table shows them itself
            say(f"warning: {encode.name}: {warning.message}")
        for failure in gate.failures(encode.result):
            say(f"gate failed: {encode.name}: {failure}")
            codes.append(EXIT_GATE_FAILED)
    if max(codes):
        raise typer.Exit(max(codes))


def _is_served_playlist(video: str) -> bool:
    from framegauge.playlists.presentation import playlist_and_key
    from framegauge.video.inputs import Input

    return bool(Input.at(video).url and playlist_and_key(video))


def _parts(text: str) -> int | str:
    """Checked before anything is uploaded. The service has the upper limit."""
    if not re.fullmatch("auto|0*[1-9][0-9]{0,8}", text):
        raise InputError(f"--parts is auto or a whole number from 1, not {text!r}")
    return text if text == "auto" else int(text)


@contextmanager
def _upload_bar(shown: str) -> Iterator[Callable[[str, int, int], None]]:
    """The bar appears only if bytes are sent."""
    from rich.markup import escape

    from framegauge.text import printable

    with ExitStack() as stack:
        bars: list[Callable[[float], None] | None] = []

        def progress(name: str, sent: int, size: int) -> None:
            if not bars:
                bars.append(stack.enter_context(progress_bar(f"Uploading {escape(printable(shown))}")))
            if bars[0] is not None:
                bars[0](sent / size)

        yield progress
