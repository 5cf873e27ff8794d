"""A batch as its jobs now stand."""

import dataclasses

from framegauge.batch.analysis import summarise
from framegauge.batch.plan import try_row
from framegauge.batch.rows import finished_row
from framegauge.batch.summary import Row, Summary
from framegauge_service.batches.schemas import BatchView
from framegauge_worker.queue import keys
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.records import STATES, Job, State
from framegauge_worker.store.batches import Batch, Batches
from framegauge_worker.store.storage import Storage
from framegauge_worker.work.search import try_id


def batch_view(ledger: Ledger, batch: Batch) -> BatchView:
    """From the indexes alone, so that polling a large batch reads no job."""
    ledger.require_ready()
    with ledger.redis.pipeline() as pipeline:
        for state in STATES:
            pipeline.zinter([keys.jobs_by("batch", batch.id), keys.jobs_by("state", state)])
        members = dict(zip(STATES, pipeline.execute(), strict=True))
    ledger.require_ready()  # a wipe in between would have looked like deleted jobs
    counts = {state: len(positions) for state, positions in members.items()}
    counts["canceled"] += max(batch.size - sum(counts.values()), 0)
    under_way = sum(ledger.leases([keys.job_id_at(position) for position in members["running"]]).values())
    ended = batch.size - counts["queued"] - counts["running"]
    return BatchView(
        **{name: getattr(batch, name) for name in ("id", "kind", "name", "options", "anchor", "created_at")},
        labels=batch.labels or {},
        size=sum(counts.values()),
        state=_state(counts, batch.size),
        progress=(ended + under_way) / batch.size,
        jobs=counts,
    )


def _state(counts: dict[State, int], size: int) -> State:
    if counts["queued"] or counts["running"]:
        return "queued" if counts["queued"] == size else "running"
    if counts["canceled"]:
        return "canceled"
    return "finished" if counts["finished"] else "failed"


def batch_summary(storage: Storage, batch: Batch) -> Summary:
    batches = Batches(storage)
    jobs: dict[str | None, Job] = {job.id: job for job in batches.jobs(batch)}
    rows = [_row(row, jobs.get(row.job)) for planned in batches.rows(batch) for row in _tries(planned, jobs)]
    return summarise(batch.kind, rows, batch.anchor, batch.options.metrics, batch.targets)


def _tries(planned: Row, jobs: dict[str | None, Job]) -> list[Row]:
    """The rows of a search so far. Any other row stands for itself."""
    job = jobs.get(planned.job)
    if job is None or job.search is None or job.point is None:
        return [planned]
    earlier = [dataclasses.replace(try_row(planned, job.search, value), job=try_id(job, value)) for value in job.tried]
    return [*earlier, try_row(planned, job.search, job.point.options[job.search.rates.option])]


def _row(planned: Row, job: Job | None) -> Row:
    if job is None:
        return dataclasses.replace(planned, state="canceled", error="its job was deleted", job=None)
    if job.measurement is None:
        return dataclasses.replace(planned, state=job.state, error=job.error)
    row = finished_row(planned, job.measurement).with_conditions(job.src.id, job.options.model_dump())
    return dataclasses.replace(row, pvs=job.pvs.name) if job.point else row
