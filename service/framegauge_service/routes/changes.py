import dataclasses
from typing import Annotated

from fastapi import APIRouter, Query, Response

from framegauge.batch.changes import Changes, compare_batches
from framegauge.batch.summary import Row, Summary
from framegauge_service.batch_views import batch_summary
from framegauge_service.polling import NOT_MODIFIED, ThePoll
from framegauge_service.routes.batches import NO_BATCH, BatchId
from framegauge_service.schemas import ID_PATTERN
from framegauge_service.state import TheService
from framegauge_worker.batches import Batches
from framegauge_worker.records import Job
from framegauge_worker.storage import Storage

router = APIRouter(prefix="/v1/batches", tags=["batches"])


@router.get("/{id}/changes", response_model=Changes, responses=NO_BATCH | NOT_MODIFIED)
def get_batch_changes(
    service: TheService,
    id: BatchId,
    since: Annotated[str, Query(description="The earlier batch's id.", pattern=ID_PATTERN)],
    poll: ThePoll,
) -> Response:
    """This batch against an earlier one: BD-rate for each clip, and a verdict on each row."""
    changes = compare_batches(_summary(service.storage, since), _summary(service.storage, id))
    return poll.answer(changes.to_json())


def _summary(storage: Storage, batch_id: str) -> Summary:
    """A job knows more of how its row was measured than a summary holds."""
    batches = Batches(storage)
    batch = batches.get(batch_id)
    summary, jobs = batch_summary(storage, batch), {job.id: job for job in batches.jobs(batch)}
    rows = [_with_conditions(row, jobs[row.job]) if row.job in jobs else row for row in summary.rows]
    return dataclasses.replace(summary, rows=rows)


def _with_conditions(row: Row, job: Job) -> Row:
    options = job.options.model_dump(exclude={"metrics", "model"})
    known = {name: "" if own is None else str(own) for name, own in options.items()}
    return dataclasses.replace(row, conditions=row.conditions | known)
