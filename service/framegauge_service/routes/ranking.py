from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from framegauge.grouping import group_by
from framegauge.result import Result
from framegauge.verdict import unranked_results
from framegauge_service.http.problems import documented
from framegauge_service.routes.jobs import NO_JOB
from framegauge_service.state import TheService
from framegauge_worker.errors import ConflictError

router = APIRouter(prefix="/v1/ranking", tags=["jobs"])

MOST_JOBS = 200
JOB_IDS = f"^[0-9a-f]{{32}}(,[0-9a-f]{{32}}){{0,{MOST_JOBS - 1}}}$"


class Ranking(BaseModel):
    unranked: dict[str, dict[str, str]] = Field(
        description="By job, then by metric or `bitrate`: why that is not ranked."
    )


@router.get("", responses=NO_JOB | documented({409: "A job has no result."}))
def get_ranking(
    service: TheService, jobs: Annotated[str, Query(description="Their ids, with commas between.", pattern=JOB_IDS)]
) -> Ranking:
    """Which of these jobs' scores leave out more of their source than the others', and so cannot be ranked."""
    listed = [service.job(job_id) for job_id in dict.fromkeys(jobs.split(","))]
    for job in listed:
        if job.state != "finished" or job.kind == "frames":
            raise ConflictError(f"job {job.id} has no result")
    unranked: dict[str, dict[str, str]] = {}
    for rivals in group_by(listed, lambda job: job.src.id).values():
        results = [Result.from_dict(service.storage.jobs.result(job.id).skeleton()) for job in rivals]
        reasons = unranked_results(results, [job.options.model_dump()["allow"] for job in rivals])
        unranked.update(zip((job.id for job in rivals), reasons, strict=True))
    return Ranking(unranked=unranked)
