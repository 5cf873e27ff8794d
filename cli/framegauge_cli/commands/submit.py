import json
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any, Literal

import typer

from framegauge.errors import InputError, ServiceError
from framegauge.options import JOB_OPTIONS
from framegauge_cli import flags, videos
from framegauge_cli.exits import say, say_error, say_verdict
from framegauge_cli.output import check_writable, distinct_name, emit, progress_bar


@flags.comparison_flags(JOB_OPTIONS)
def command(
    src: videos.Src,
    pvs: videos.Pvs,
    server: flags.Server = None,
    wait: Annotated[bool, typer.Option("--wait", help="Print the results, not the jobs' ids.")] = False,
    priority: Annotated[Literal["high", "normal", "low"], typer.Option(help="Which queue to join.")] = "normal",
    parts: Annotated[str, typer.Option(metavar="N|auto", help="How many workers share each job.")] = "auto",
    label: flags.Label = None,
    format: Annotated[Literal["table", "json", "csv"], typer.Option(help="CSV needs --wait.")] = "table",
    output: flags.Output = None,
    shots: videos.Shots = False,
    fail_under: flags.FailUnder = None,
    min_coverage: flags.MinCoverage = None,
    fail_on: flags.FailOn = None,
    **chosen: Any,
) -> None:
    """Send videos to a service, as one job for each PVS. The key comes from FRAMEGAUGE_API_KEY."""
    from framegauge.client import Client
    from framegauge.fitted.files import model_documents
    from framegauge.gate import Gate
    from framegauge.report.output_formats import render
    from framegauge.report.ranking import Encode, Rates
    from framegauge_cli.batch_run import with_gated_metrics

    if format == "csv" and not wait:
        raise InputError("--format csv needs --wait")
    gate = Gate.parse(fail_under or [], min_coverage, fail_on, chosen["allow"])
    if gate.requirement and not wait:
        raise InputError("--fail-under, --min-coverage and --fail-on need --wait")
    chosen["metrics"] = with_gated_metrics(gate, chosen["metrics"])
    check_writable(output, videos.local_paths([src, *pvs]))
    asked: dict[str, Any] = {"priority": priority, "parts": _parts(parts), "labels": flags.read_labels(label)}
    chosen["model"] = model_documents(chosen["model"])
    jobs, names, encodes, codes = [], [], [], [0]

    @contextmanager
    def going_on_after_errors(name: str) -> Iterator[None]:
        try:
            yield
        except (InputError, ServiceError) as error:
            codes.append(say_error(error, f"{name}: " if several else ""))

    with Client(server) as client:
        pvs = [one for video in pvs for one in (client.renditions(video) if _is_served_playlist(video) else [video])]
        paths, several = [videos.shown_path(video) for video in pvs], len(pvs) > 1
        with videos.local_files([src, *pvs], chosen) as (source, *processed):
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
        with_warnings = format != "table" or output is not None
        codes.append(say_verdict(encode.result, gate, f"{encode.name}: ", with_warnings=with_warnings))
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
