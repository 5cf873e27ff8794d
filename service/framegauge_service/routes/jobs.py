from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from starlette.exceptions import HTTPException

from framegauge.result import Result
from framegauge_service.http.bodies import Body
from framegauge_service.http.polling import JSON, NOT_MODIFIED, ThePoll, negotiated
from framegauge_service.http.problems import documented
from framegauge_service.jobs import submission
from framegauge_service.jobs.listing import JobQuery, find_jobs, views
from framegauge_service.jobs.result_views import ResultQuery, result_csv, result_json
from framegauge_service.jobs.schemas import ID_PATTERN, JobPage, JobRequest, JobView
from framegauge_service.jobs.uploads import FORM, receive_job_form
from framegauge_service.openapi import JOB_BODY, UPLOAD_PROBLEMS
from framegauge_service.state import TheService
from framegauge_worker.errors import OUTAGES, ConflictError
from framegauge_worker.queue import lifecycle
from framegauge_worker.store import splits

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

JobId = Annotated[str, Path(description="The job's id.", json_schema_extra={"pattern": ID_PATTERN})]
IdempotencyKey = Annotated[
    str | None, Header(min_length=1, max_length=255, description="A repeat with the same key gives the same id.")
]
NO_JOB = documented({404: "There is no such job."})
QUEUE_FULL = documented({429: "The queue is full."})
CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


@router.post(
    "",
    status_code=202,
    responses=UPLOAD_PROBLEMS | QUEUE_FULL | documented({415: "The body is neither a form nor JSON."}),
    openapi_extra=JOB_BODY,
)
async def submit_job(
    service: TheService, request: Request, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Measure a processed video against its source. Send the two files as a form, or name earlier uploads in JSON."""
    body, job_id = Body(request, service.settings.upload_idle_seconds), submission.id_for(idempotency_key)

    def accept() -> JobView:
        if body.media_type == "application/json":
            asked = body.json(JobRequest)
        elif body.media_type == FORM:
            if service.ledger.find(job_id) is None:
                submission.check_room(service)
            asked = receive_job_form(service, body)
        else:
            raise HTTPException(415, f"send the files src and pvs as {FORM}, or their media ids as application/json")
        return views(service.ledger, [submission.submit(service, asked, job_id=job_id)])[0]

    response.headers["Location"] = f"{router.prefix}/{job_id}"
    return await body.read_in_thread(accept)


@router.get("", response_model=JobPage, responses=NOT_MODIFIED)
def list_jobs(service: TheService, query: Annotated[JobQuery, Query()], poll: ThePoll) -> Response:
    """Jobs, newest first. Follow `next` until it is null, even after a short page."""
    return poll.answer(find_jobs(service.ledger, query).model_dump_json())


@router.get("/{id}", response_model=JobView, responses=NO_JOB | NOT_MODIFIED)
def get_job(service: TheService, id: JobId, poll: ThePoll) -> Response:
    """A job's state, progress and scores."""
    return poll.answer(views(service.ledger, [service.job(id)])[0].model_dump_json())


@router.get(
    "/{id}/result",
    response_model=Result,
    responses=CSV | NO_JOB | NOT_MODIFIED | documented({409: "The job has not finished."}),
)
def get_result(service: TheService, poll: ThePoll, id: JobId, query: Annotated[ResultQuery, Query()]) -> Response:
    """The scores, the alignment and the per-frame traces. A part has `first_frame` and `trace_names` too."""
    job = service.job(id)
    if job.state != "finished":
        raise ConflictError(f"the job failed: {job.error}" if job.error else f"the job is {job.state}")
    stored = service.storage.jobs.result(job.id)
    is_csv = poll.is_csv(query.format)
    version = f"{stored.version} {is_csv} {query.model_dump_json(exclude={'format'})}".encode()
    if is_csv:
        return negotiated(poll.stream(version, partial(result_csv, stored, query), "text/csv"), job.id)
    size = stored.size if query.is_whole else None
    return negotiated(poll.stream(version, partial(result_json, stored, query), JSON, size), job.id)


@router.post("/{id}/cancel", responses=NO_JOB | documented({409: "The job has already finished or failed."}))
def cancel_job(service: TheService, id: JobId) -> JobView:
    """Take a job off the queue, or stop it where it runs."""
    job = service.storage.jobs.update(service.job(id).id, lifecycle.canceled)
    if job.parts:
        with suppress(*OUTAGES):  # the service's upkeep makes up for it
            splits.advance(service.storage, id)
    return JobView.of(job)


@router.post(
    "/{id}/retry",
    status_code=202,
    responses=NO_JOB | QUEUE_FULL | documented({409: "The job is not failed or canceled, or its media is gone."}),
)
def retry_job(service: TheService, id: JobId) -> JobView:
    """Queue a failed or canceled job again, under the same id and the service's present limits."""
    return JobView.of(submission.retry(service, id))


@router.delete("/{id}", status_code=204, responses=NO_JOB)
def delete_job(service: TheService, id: JobId) -> None:
    """Remove a job and its result, and stop it if it runs. Its media stays."""
    service.storage.jobs.delete(service.job(id).id)
