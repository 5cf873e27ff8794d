"""Real jobs: `python -m benchmarks.gpu_check.jobs BACKEND TIMES SRC PVS` prints the last result and their time.

A service with one worker scores the pair with the default set, once to warm up and then TIMES more.
"""

import json
import statistics
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from benchmarks.gpu_check.processes import device_setting
from framegauge_worker.settings import Settings
from tests.support.services.jobs import upload
from tests.support.services.service import Service

WARM_UP_FRAMES = 300


def run_job(service: Service, request: dict) -> tuple[float, dict]:
    """The seconds from its submission to its end, and its result."""
    job_id = service.http.post("/v1/jobs", json=request | {"reuse": False}).raise_for_status().json()["id"]
    result, job = service.result(job_id), service.job(job_id)
    took = datetime.fromisoformat(job["ended_at"]) - datetime.fromisoformat(job["created_at"])
    return took.total_seconds(), result


def main(backend: str, times: str, *paths: str) -> None:
    defaults = Settings.model_construct().model_dump(include={"heartbeat_seconds", "upkeep_seconds"})
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(folder, backend=backend, env=device_setting(), **defaults) as service,
    ):
        media = {}
        for side, path in zip(("src", "pvs"), map(Path, paths), strict=True):
            with path.open("rb") as file:
                media[side] = upload(service, path.name, file)
        run_job(service, media | {"max_frames": WARM_UP_FRAMES})
        seconds, results = zip(*(run_job(service, media) for _ in range(int(times))), strict=True)
    print(json.dumps({"seconds": statistics.median(seconds), "result": results[-1]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
