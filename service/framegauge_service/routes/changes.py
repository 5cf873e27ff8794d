from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from framegauge.batch.changes.comparison import Changes
from framegauge.batch.changes.verdicts import TOLERANCE
from framegauge.batch.gates import batch_failures, diff
from framegauge.errors import InputError
from framegauge.gate import Gate
from framegauge_service.batches.listing import batch_before, batch_trend
from framegauge_service.batches.schemas import BatchView, GateView, Spec, Trend, TrendQuery
from framegauge_service.batches.views import batch_summary, batch_view
from framegauge_service.http.polling import NOT_MODIFIED, ThePoll
from framegauge_service.jobs.schemas import ID_PATTERN
from framegauge_service.routes.batches import NO_BATCH, BatchId
from framegauge_service.state import TheService

router = APIRouter(prefix="/v1", tags=["batches"])

Specs = Annotated[list[Spec], Field(max_length=32)]


class CoverageQuery(BaseModel):
    min_coverage: float | None = Field(None, ge=0, le=1, description="The least share of the SRC that passes a gate.")


class ChangesQuery(CoverageQuery):
    since: str | None = Field(None, pattern=ID_PATTERN, description="The earlier batch's id. By default, `previous`.")
    fail_over: Specs = Field([], description="`METRIC=PERCENT`: the worst BD-rate that passes. Gives `failures`.")
    tolerance: float = Field(TOLERANCE, ge=0, le=1e6, description="How far a row may lie from the earlier curve, in %.")


class GateQuery(CoverageQuery):
    fail_under: Specs = Field([], description="`NAME=VALUE`: the worst score that passes.")
    fail_on: Specs = Field([], description="The codes of warnings that fail.")


@router.get("/batches/{id}/previous", responses=NO_BATCH)
def get_previous_batch(service: TheService, id: BatchId) -> BatchView:
    """The last finished batch of the same name that was submitted before this one."""
    return batch_view(service.ledger, batch_before(service.storage, service.batches.get(id)))


@router.get("/batches/{id}/changes", response_model=Changes, responses=NO_BATCH | NOT_MODIFIED)
def get_batch_changes(
    service: TheService, id: BatchId, query: Annotated[ChangesQuery, Query()], poll: ThePoll
) -> Response:
    """This batch against an earlier one: BD-rate for each clip, and a verdict on each row."""
    storage = service.storage
    later = service.batches.get(id)
    earlier = service.batches.get(query.since) if query.since else batch_before(storage, later)
    before, after = (batch_summary(storage, batch) for batch in (earlier, later))
    return poll.answer(diff(before, after, **query.model_dump(exclude={"since"})).to_json())


@router.get("/batches/{id}/gate", responses=NO_BATCH)
def get_batch_gate(service: TheService, id: BatchId, query: Annotated[GateQuery, Query()]) -> GateView:
    """Whether every row passes. One that has no result yet does not."""
    gate = Gate.parse(query.fail_under, query.min_coverage, query.fail_on)
    if gate.requirement is None:
        raise InputError("give fail_under, min_coverage or fail_on")
    failures = batch_failures(gate, batch_summary(service.storage, service.batches.get(id)))
    return GateView(passed=not failures, failures=failures)


@router.get("/trend", response_model=Trend, responses=NO_BATCH | NOT_MODIFIED)
def get_trend(service: TheService, query: Annotated[TrendQuery, Query()], poll: ThePoll) -> Response:
    """The BD-rates of the batches of one name, each against the first."""
    return poll.answer(batch_trend(service.storage, query).model_dump_json())
