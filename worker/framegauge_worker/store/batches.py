"""Batches live in the store alone. All that changes about one is in its jobs, so Redis holds nothing more of it."""

from contextlib import suppress
from datetime import datetime

from pydantic import Field

from framegauge.batch.changes.matching import batch_labels
from framegauge.batch.summary import Row, SummaryKind
from framegauge_worker import logs
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.records import Job, Options, Record
from framegauge_worker.store.storage import Storage

HEADS, ROWS = "batches", "batch-rows"


class Batch(Record):
    id: str
    kind: SummaryKind
    name: str
    options: Options
    anchor: str | None
    size: int
    """How many rows it has, each with a job. A search counts as one, however many tries it takes."""
    targets: list[str] = Field(default_factory=list)
    labels: dict[str, str] | None = None
    """None as a release before 0.3 stored it. `Batches.get` then takes them from the rows."""
    request: str
    """A hash of what was asked, to tell a repeat from another use of the same key."""
    created_at: datetime


class BatchRows(Record):
    """Apart from the batch, so that listing and polling need not read them."""

    rows: list[Row]


class Batches:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._blobs = storage.blobs

    def add(self, batch: Batch, rows: list[Row]) -> Batch:
        """Call this last, when the jobs exist: a batch that is there is whole. Gives the batch that has the id."""
        self._blobs.write(_rows_key(batch), BatchRows(rows=rows).encode())
        if not self._blobs.create(f"{HEADS}/{batch.id}.json", batch.encode()):
            return self.get(batch.id)
        logs.event("batch accepted", batch_id=batch.id, jobs=batch.size)
        return batch

    def get(self, batch_id: str) -> Batch:
        try:
            batch = Batch.model_validate_json(self._blobs.read(f"{HEADS}/{batch_id}.json"))
            return batch.but(labels=batch_labels(self.rows(batch))) if batch.labels is None else batch
        except NotFoundError:
            raise NotFoundError(f"there is no batch {batch_id}") from None

    def rows(self, batch: Batch) -> list[Row]:
        """As planned, each with its job's id."""
        return BatchRows.model_validate_json(self._blobs.read(_rows_key(batch))).rows

    def written(self) -> dict[str, datetime]:
        """When each batch was stored, by its id."""
        return {name.removesuffix(".json"): moment for name, moment in self._blobs.list(HEADS).items()}

    def jobs(self, batch: Batch) -> list[Job]:
        """Those that have not been deleted."""
        ledger = self._storage.ledger
        jobs = ledger.oldest_first(keys.jobs_by("batch", batch.id))
        ledger.require_ready()  # or a short list would prove nothing
        return jobs

    def delete(self, batch: Batch) -> None:
        """With its jobs, and those of a sweep's encodes that no other job names. Uploads stay."""
        storage, jobs = self._storage, self.jobs(batch)
        for job in jobs:
            storage.jobs.delete(job.id)
        for media_id in {job.pvs.id for job in jobs if job.point and job.pvs.id != job.src.id}:
            storage.media.remove_if_unused(media_id)
        self._blobs.delete(f"{HEADS}/{batch.id}.json")
        self._blobs.delete(_rows_key(batch))
        logs.event("batch deleted", batch_id=batch.id)

    def expire(self, cutoff: datetime) -> set[str]:
        """A batch goes as a whole, once its last job ended before `cutoff`. Gives the ids of those that stay."""
        staying = set()
        for batch_id, written in self.written().items():
            with suppress(NotFoundError):
                batch = self.get(batch_id) if written < cutoff else None
                if batch and all(job.ended_at is not None and job.ended_at < cutoff for job in self.jobs(batch)):
                    self.delete(batch)
                else:
                    staying.add(batch_id)
        return staying

    def discard_unaccepted(self, before: datetime) -> None:
        """Remove the rows of batches whose submission was cut off."""
        accepted = self.written()
        for name, written in self._blobs.list(ROWS).items():
            if written < before and name.partition("-")[0] not in accepted:
                self._blobs.delete(f"{ROWS}/{name}")


def _rows_key(batch: Batch) -> str:
    return f"{ROWS}/{batch.id}-{batch.request}.json"
