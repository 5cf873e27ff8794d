from contextlib import suppress
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.exceptions import HTTPException

from framegauge.batch.output import summary_csv
from framegauge.batch.summary import Summary
from framegauge_service.batches.listing import batch_page
from framegauge_service.batches.schemas import BatchPage, BatchQuery, BatchRequest, BatchView
from framegauge_service.batches.submission import accept_batch
from framegauge_service.batches.views import batch_summary, batch_view
from framegauge_service.http.bodies import Body
from framegauge_service.http.polling import NOT_MODIFIED, ThePoll, negotiated
from framegauge_service.http.problems import documented
from framegauge_service.jobs import submission
from framegauge_service.jobs.schemas import ID_PATTERN
from framegauge_service.openapi import UPLOAD_PROBLEMS
from framegauge_service.routes.jobs import CSV, QUEUE_FULL, IdempotencyKey
from framegauge_service.state import TheService
from framegauge_worker.errors import ConflictError, NotFoundError
from framegauge_worker.queue import lifecycle

router = APIRouter(prefix="/v1/batches", tags=["batches"])

BatchId = Annotated[str, Path(description="The batch's id.", pattern=ID_PATTERN)]
NO_BATCH = documented({404: "There is no such batch."})
_JSON = {"application/json": {"schema": {"$ref": "#/components/schemas/BatchRequest"}}}
_REFUSALS = {413: "The batch has too many rows, or its body too many bytes.", 415: "The body is not JSON."}


@router.post(
    "",
    status_code=202,
    responses=UPLOAD_PROBLEMS | QUEUE_FULL | documented(_REFUSALS),
    openapi_extra={"requestBody": {"required": True, "content": _JSON}},
)
async def submit_batch(
    service: TheService, request: Request, response: Response, idempotency_key: IdempotencyKey = None
) -> BatchView:
    """Score many pairs, or encode and score a sweep, as one job for each row. The media is uploaded first."""
    body, batch_id = Body(request, service.settings.upload_idle_seconds), submission.id_for(idempotency_key)

    def accept() -> BatchView:
        if body.media_type != "application/json":
            raise HTTPException(415, "send a batch as application/json")
        asked = body.json(BatchRequest, rows=service.settings.max_batch_jobs)
        return batch_view(service.ledger, accept_batch(service, asked, batch_id))

    response.headers["Location"] = f"{router.prefix}/{batch_id}"
    return await body.read_in_thread(accept)


@router.get("", response_model=BatchPage, responses=NOT_MODIFIED)
def list_batches(service: TheService, query: Annotated[BatchQuery, Query()], poll: ThePoll) -> Response:
    """Batches and sweeps, newest first. Follow `next` until it is null, even after a short page."""
    return poll.answer(batch_page(service.storage, query).model_dump_json())


@router.get("/{id}", response_model=BatchView, responses=NO_BATCH | NOT_MODIFIED)
def get_batch(service: TheService, id: BatchId, poll: ThePoll) -> Response:
    """A batch's state and progress. Cheap enough to poll."""
    return poll.answer(batch_view(service.ledger, service.batches.get(id)).model_dump_json())


@router.get("/{id}/summary", response_model=Summary, responses=CSV | NO_BATCH | NOT_MODIFIED)
def get_batch_summary(
    service: TheService,
    poll: ThePoll,
    id: BatchId,
    format: Annotated[Literal["json", "csv"] | None, Query(description="CSV has a row for each pair.")] = None,
) -> Response:
    """Rows, averages, curves, BD-rates and artefact profiles, from the jobs that have finished so far."""
    summary = batch_summary(service.storage, service.batches.get(id))
    response = poll.answer(summary_csv(summary), "text/csv") if poll.is_csv(format) else poll.answer(summary.to_json())
    return negotiated(response, id)


@router.post("/{id}/cancel", responses=NO_BATCH)
def cancel_batch(service: TheService, id: BatchId) -> BatchView:
    """Cancel the jobs that have not ended. Finished rows stay."""
    batch = service.batches.get(id)
    for job in reversed(service.batches.jobs(batch)):  # from the back of the queue, or workers would keep ahead
        if not job.ended:
            with suppress(ConflictError, NotFoundError):
                service.storage.jobs.update(job.id, lifecycle.canceled)
    return batch_view(service.ledger, batch)


@router.post("/{id}/retry", status_code=202, responses=NO_BATCH | QUEUE_FULL)
def retry_batch(service: TheService, id: BatchId) -> BatchView:
    """Queue the failed and canceled jobs again, except those whose media is gone."""
    batch = service.batches.get(id)
    for job in service.batches.jobs(batch):
        if job.state in ("failed", "canceled"):
            with suppress(ConflictError, NotFoundError):
                submission.retry(service, job.id)
    return batch_view(service.ledger, batch)


@router.delete("/{id}", status_code=204, responses=NO_BATCH)
def delete_batch(service: TheService, id: BatchId) -> None:
    """Remove a batch with its jobs, their results and a sweep's encodes. Uploaded media stays."""
    service.batches.delete(service.batches.get(id))
