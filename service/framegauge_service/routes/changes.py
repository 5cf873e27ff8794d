from typing import Annotated

from fastapi import APIRouter, Query, Response

from framegauge.batch.changes import Changes, compare_batches
from framegauge_service.batch_views import batch_summary
from framegauge_service.polling import NOT_MODIFIED, ThePoll
from framegauge_service.routes.batches import NO_BATCH, BatchId
from framegauge_service.schemas import ID_PATTERN
from framegauge_service.state import TheService
from framegauge_worker.batches import Batches

router = APIRouter(prefix="/v1/batches", tags=["batches"])


@router.get("/{id}/changes", response_model=Changes, responses=NO_BATCH | NOT_MODIFIED)
def get_batch_changes(
    service: TheService,
    id: BatchId,
    since: Annotated[str, Query(description="The earlier batch's id.", pattern=ID_PATTERN)],
    poll: ThePoll,
) -> Response:
    """This batch against an earlier one: BD-rate for each clip, and a verdict on each row."""
    before, after = (batch_summary(service.storage, Batches(service.storage).get(one)) for one in (since, id))
    return poll.answer(compare_batches(before, after).to_json())
