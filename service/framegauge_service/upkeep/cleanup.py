"""Removes what is past the retention period, and what crashes left in the store."""

from contextlib import suppress
from datetime import datetime, timedelta

from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.records import now
from framegauge_worker.store.batches import Batches
from framegauge_worker.store.jobs import PART_FILES
from framegauge_worker.store.splits import advance
from framegauge_worker.store.storage import Storage

# Longer than any upload or job takes to go from its first blob to its record.
LEFTOVER_AGE = timedelta(days=1)


def clean(storage: Storage, retention_days: float | None) -> None:
    storage.ledger.require_ready()
    if retention_days is not None:
        cutoff = now() - timedelta(days=retention_days)
        _expire_jobs(storage, cutoff)
        _expire_media(storage, cutoff)
    _remove_leftovers(storage, now() - LEFTOVER_AGE)
    for job_id in {name.partition("-")[0] for name in storage.blobs.list(PART_FILES)}:
        advance(storage, job_id)  # a worker can write one just as its job ends, and then be killed


def _expire_jobs(storage: Storage, cutoff: datetime) -> None:
    batches = Batches(storage).expire(cutoff)
    for job in storage.ledger.newest_first(keys.ALL_JOBS, before=keys.position_at(cutoff)):
        if job.ended_at is not None and job.ended_at < cutoff and job.batch not in batches and job.kind != "part":
            storage.jobs.delete(job.id, revision=job.revision)


def _expire_media(storage: Storage, cutoff: datetime) -> None:
    """Media stays for as long as any job names it."""
    for name, written in storage.blobs.list("media").items():
        if written < cutoff:
            storage.media.remove_if_unused(name.removesuffix(".json"))


def _remove_leftovers(storage: Storage, cutoff: datetime) -> None:
    blobs = storage.blobs
    blobs.discard_partial(cutoff)
    Batches(storage).discard_unaccepted(cutoff)
    results = blobs.list("results")
    for name in results.keys() - blobs.list("jobs").keys():
        if results[name] < cutoff:
            blobs.delete(f"results/{name}")
    for name, written in blobs.list("frames").items():  # a worker can write one just as its job is deleted
        if written < cutoff and f"{name.partition('-')[0]}.json" not in results:
            blobs.delete(f"frames/{name}")
    contents, media_ids = blobs.list("blobs"), storage.media.ids()
    if len(contents) == len(media_ids):
        return
    for media_id in media_ids:
        with suppress(NotFoundError):
            contents.pop(storage.media.get(media_id).blob, None)
    for name, written in contents.items():
        if written < cutoff:
            blobs.delete(f"blobs/{name}")
