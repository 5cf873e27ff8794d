import functools
import tempfile
from pathlib import Path

from fastapi import APIRouter, Response

from framegauge.registry import DEFAULT_METRICS
from framegauge_service.http.problems import documented
from framegauge_service.jobs import submission
from framegauge_service.jobs.sample import write_sample
from framegauge_service.jobs.schemas import JobRequest, JobView
from framegauge_service.routes.jobs import QUEUE_FULL
from framegauge_service.state import TheService

router = APIRouter(tags=["jobs"])


@functools.cache
def _files() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="framegauge-") as folder:
        return {path.name: path.read_bytes() for path in write_sample(Path(folder))}


@router.post("/v1/sample", status_code=202, responses=QUEUE_FULL | documented({507: "The store's disk is full."}))
def submit_sample(service: TheService, response: Response) -> JobView:
    """Measure a generated pair of videos, whose PVS is coarsely coded and drops two frames."""
    submission.check_room(service)
    library = service.storage.media
    src, pvs = (library.keep(library.stage(name, [data], len(data))).id for name, data in _files().items())
    asked = JobRequest.model_validate({"src": src, "pvs": pvs, "metrics": [*DEFAULT_METRICS, "vmaf"]})
    job = submission.submit(service, asked, job_id=submission.id_for(None))
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return JobView.of(job)
