"""Mends what crashes leave behind. Every step is safe to run from several replicas at once."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import ValidationError

from framegauge.errors import InputError
from framegauge_worker import logs
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys, lifecycle
from framegauge_worker.records import Job
from framegauge_worker.store import splits
from framegauge_worker.store.storage import Storage

READERS = 16
ADOPTED_AT_ONCE = 200
RESTORE_SECONDS = 3600
QUEUED, RUNNING = keys.jobs_by("state", "queued"), keys.jobs_by("state", "running")


class Recovery:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._ledger = storage.ledger
        self._without_ticket: set[tuple[str, int]] = set()

    def step(self) -> None:
        if not self._ledger.is_ready():
            self.restore()
        self._requeue_abandoned()
        self._reissue_lost_tickets()
        self.save_changes()
        splits.advance_all(self._storage)

    def save_changes(self) -> None:
        """Write to the store what only Redis knows so far."""
        self._ledger.require_ready()
        for job_id in self._ledger.redis.smembers(keys.UNSAVED):
            self._storage.jobs.save(job_id.decode())

    def check_store(self, *, take_over: bool = False) -> None:
        """Two stores behind one Redis would each drop the other's jobs from the index."""
        store_id = self._storage.ensure_store_id()
        if self._ledger.redis.hget(keys.STORE, "id") not in (None, store_id.encode()):
            if not take_over:
                raise InputError("this Redis indexes another store; use that store, or another database number")
            self._ledger.redis.flushdb()
        self._ledger.redis.hset(keys.STORE, mapping={"id": store_id, "folder": str(self._storage.blobs.folder or "")})

    def restore(self) -> None:
        """Bring an empty or stale Redis up to the store."""
        redis, run_id = self._ledger.redis, self._ledger.run_id()
        witness = keys.of("restoring", uuid.uuid4().hex)
        redis.set(witness, 1, ex=RESTORE_SECONDS)
        self.check_store()
        indexed = set(self._ledger.ids(keys.ALL_JOBS))  # first, since a job reaches the store before the index
        stored = {name.removesuffix(".json") for name in self._storage.blobs.list("jobs")}
        with ThreadPoolExecutor(1 if self._storage.blobs.folder else READERS) as readers:
            jobs = [job for job in readers.map(self._load, stored) if job is not None]
        jobs.sort(key=keys.position)  # the queues fill in the order of submission
        for first in range(0, len(jobs), ADOPTED_AT_ONCE):
            self._ledger.adopt(jobs[first : first + ADOPTED_AT_ONCE])
        for job_id in indexed - stored:
            self._ledger.remove(job_id)
        for job in self._ledger.oldest_first(RUNNING):
            self._ledger.grant_lease(job)  # its worker could not renew while Redis was away

        def mark_ready(pipeline: Any) -> None:
            if pipeline.exists(witness):  # or Redis was wiped again meanwhile
                pipeline.multi()
                pipeline.set(keys.READY, run_id).delete(witness)

        redis.transaction(mark_ready, witness)
        if jobs:
            logs.event("index restored", jobs=len(jobs))

    def _load(self, job_id: str) -> Job | None:
        try:
            return self._storage.jobs.load(job_id)
        except NotFoundError:
            return None
        except ValidationError:
            logs.warn("record is damaged or of a later format, and is left alone", job_id=job_id)
            return None

    def _requeue_abandoned(self) -> None:
        running = self._ledger.oldest_first(RUNNING)
        held = self._ledger.leases([job.id for job in running])
        for job in running:
            if job.id not in held and job.worker is not None:  # a split job has none
                with suppress(NotFoundError):
                    self._ledger.update_attempt(job, partial(lifecycle.failed, failure=lifecycle.WORKER_LOST))

    def _reissue_lost_tickets(self) -> None:
        """A worker can die between taking a ticket and claiming its job. One look could catch it in between."""
        tickets, jobs = self._ledger.tickets, []
        if self._ledger.count(QUEUED) > sum(tickets.depths().values()):
            jobs = self._ledger.get_many(list(set(self._ledger.ids(QUEUED)) - tickets.job_ids()))
        missing = {(job.id, job.revision): job for job in jobs if job.state == "queued"}
        for key in missing.keys() & self._without_ticket:
            with suppress(NotFoundError):  # any change to a queued job issues a ticket
                self._ledger.update(key[0], lambda job: job if (job.id, job.revision) in missing else None)
        self._without_ticket = set(missing)
