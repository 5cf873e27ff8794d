from pathlib import Path
from typing import Annotated

import typer

from framegauge_cli import flags
from framegauge_cli.exits import say


def command(
    host: Annotated[
        str | None, typer.Option(metavar="H", help="Any but loopback needs FRAMEGAUGE_API_KEY.  [default: 127.0.0.1]")
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="P", help="0 takes any free port.  [default: 8000]")] = None,
    data_dir: flags.DataDir = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Workers to run here.  [default: 1]")] = None,
    backend: flags.Backend = "auto",
    demo: Annotated[bool, typer.Option("--demo", help="Score a generated sample pair first.")] = False,
) -> None:
    """Run the API and the dashboard.

    It starts its own Redis and workers unless it is given others.
    """
    from framegauge_service.server.serve import serve
    from framegauge_worker.settings import Settings

    settings = Settings.load(host=host, port=port, data_dir=data_dir, workers=workers, backend=backend)

    def on_ready(address: str) -> None:
        if demo:
            _score_sample(address, next(iter(settings.api_keys), None))
        print(f"framegauge is serving at {address} (API reference: {address}/docs). Ctrl-C stops it.", flush=True)

    serve(settings, on_ready, or_any_port=demo and "port" not in settings.model_fields_set)


def _score_sample(address: str, api_key: str | None) -> None:
    import tempfile

    from framegauge.client import Client
    from framegauge.errors import FramegaugeError
    from framegauge.report.table import result_table
    from framegauge_service.jobs.sample import write_sample

    say(f"scoring a sample pair through {address}")
    try:
        with tempfile.TemporaryDirectory(prefix="framegauge-") as folder, Client(address, api_key=api_key) as client:
            job = client.submit(*write_sample(Path(folder)), priority="high", reuse=False)
            print(f"\n{result_table(client.wait(job['id']))}\n", flush=True)
    except FramegaugeError as error:
        say(f"error: the sample was not scored: {error}")
