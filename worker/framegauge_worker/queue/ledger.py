"""The jobs as Redis holds them. A record, its indexes and its ticket change in one transaction."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from redis.client import Pipeline
from redis.exceptions import LockError

from framegauge_worker import logs
from framegauge_worker.errors import NotFoundError, UnavailableError
from framegauge_worker.queue import keys, totals
from framegauge_worker.queue.connection import connect
from framegauge_worker.queue.rq_adapter import Tickets
from framegauge_worker.records import Job, State
from framegauge_worker.settings import Settings

DELETED_SECONDS = 3600
LOCK_SECONDS = 60
LOCK_WAIT_SECONDS = 5

Change = Callable[[Job], Job | None]


class Ledger:
    def __init__(self, settings: Settings) -> None:
        self.redis: Any = connect(settings)  # its methods are typed for the blocking and the async client at once
        self.tickets = Tickets(self.redis)
        self._lease_ms = max(1, round(settings.lease_seconds * 1000))

    def run_id(self) -> str:
        return str(self.redis.info("server").get("run_id"))

    def is_ready(self) -> bool:
        """False after Redis has restarted or been wiped, until the service has checked it against the store."""
        return bool(self.redis.get(keys.READY) == self.run_id().encode())

    def require_ready(self) -> None:
        if not self.is_ready():
            raise UnavailableError("the job index is being rebuilt from the store")

    def get(self, job_id: str) -> Job:
        return self._decoded(job_id, self.redis.get(keys.of("job", job_id)))

    def get_many(self, job_ids: Sequence[str]) -> list[Job]:
        """Those of them that exist."""
        texts = self.redis.mget([keys.of("job", job_id) for job_id in job_ids]) if job_ids else []
        return [Job.model_validate_json(text) for text in texts if text is not None]

    def find(self, job_id: str) -> Job | None:
        return next(iter(self.get_many([job_id])), None)

    def count(self, index: str) -> int:
        return int(self.redis.zcard(index))

    def count_jobs(self, state: State) -> int:
        """As users count them: without the parts of split jobs."""
        with self.redis.pipeline() as pipeline:
            jobs, parts = (
                pipeline.zcard(keys.jobs_by("state", state)).zcard(keys.jobs_by("part-state", state)).execute()
            )
        return int(jobs - parts)

    def ids(self, index: str) -> list[str]:
        """Oldest first."""
        return [keys.job_id_at(position) for position in self.redis.zrange(index, 0, -1)]

    def oldest_first(self, index: str) -> list[Job]:
        return self.get_many(self.ids(index))

    def newest_first(self, index: str, before: str | None = None, step: int = 200) -> Iterator[Job]:
        bound = f"({before}" if before else "+"
        while positions := self.redis.zrevrangebylex(index, bound, "-", 0, step):
            yield from self.get_many([keys.job_id_at(position) for position in positions])
            bound = f"({positions[-1].decode()}"

    def update(self, job_id: str, change: Change) -> Job | None:
        """The job after `change`, or None where it chose to change nothing."""

        def transaction(pipeline: Any) -> Job | None:
            old = self._decoded(job_id, pipeline.get(keys.of("job", job_id)))
            if (new := change(old)) is None:
                return None
            new = new.but(revision=old.revision + 1)
            pipeline.multi()
            self._replace(pipeline, old, new)
            pipeline.sadd(keys.UNSAVED, job_id)
            totals.count_change(pipeline, old, new)
            return new

        job: Job | None = self.redis.transaction(transaction, keys.of("job", job_id), value_from_callable=True)
        if job is not None:
            facts: dict[str, Any] = {"attempt": job.attempts, "worker": job.worker, "error": job.error}
            logs.event(f"job {job.state}", job_id=job.id, parent=job.parent, part=job.part, **facts)
        return job

    def update_attempt(self, claimed: Job, change: Change) -> Job | None:
        """Like `update`, unless the job was canceled or given to another worker since it was `claimed`."""
        return self.update(claimed.id, lambda job: change(job) if job.is_attempt(claimed) else None)

    def adopt(self, jobs: Sequence[Job], *, are_new: bool = False) -> None:
        """Take in records from the store, except where Redis knows better."""
        watched = [keys.of(what, job.id) for job in jobs for what in ("job", "deleted")]

        def transaction(pipeline: Any) -> None:
            known = pipeline.mget(watched)
            pipeline.multi()
            for job, text, was_deleted in zip(jobs, known[::2], known[1::2], strict=True):
                old = None if text is None else Job.model_validate_json(text)
                if (was_deleted and not are_new) or (old is not None and old.revision >= job.revision):
                    continue
                self._replace(pipeline, old, job)
                if are_new:
                    pipeline.delete(keys.of("deleted", job.id))
                    totals.count_change(pipeline, None, job)

        self.redis.transaction(transaction, *watched)

    def remove(self, job_id: str) -> None:
        def transaction(pipeline: Any) -> None:
            text = pipeline.get(keys.of("job", job_id))
            job = None if text is None else Job.model_validate_json(text)
            pipeline.multi()
            self._replace(pipeline, job, None)
            pipeline.delete(keys.of("job", job_id))
            pipeline.srem(keys.UNSAVED, job_id)
            if job is None or job.kind != "part":  # a part that came back would only be cleared away again
                pipeline.set(keys.of("deleted", job_id), 1, ex=DELETED_SECONDS)  # a rebuild may have read it already

        self.redis.transaction(transaction, keys.of("job", job_id))

    def renew(self, claimed: Job, progress: float) -> bool:
        """Keep the lease on a running job. False where the job is no longer this worker's."""
        try:
            if not self.get(claimed.id).is_attempt(claimed):
                return False
        except NotFoundError:
            return False
        self.redis.set(keys.of("lease", claimed.id), progress, px=self._lease_ms)
        return True

    def grant_lease(self, job: Job) -> None:
        self.redis.set(keys.of("lease", job.id), 0, px=self._lease_ms, nx=True)

    def raise_progress(self, job: Job, progress: float) -> None:
        """For a split job, whose lease only holds its progress. That never falls, even if a part begins again."""
        record, lease = keys.of("job", job.id), keys.of("lease", job.id)

        def transaction(pipeline: Any) -> None:
            text, shown = pipeline.mget([record, lease])
            if text is not None and Job.model_validate_json(text).revision == job.revision:
                pipeline.multi()
                pipeline.set(lease, max(progress, float(shown or 0)), px=self._lease_ms)

        self.redis.transaction(transaction, record)

    def leases(self, job_ids: Sequence[str]) -> dict[str, float]:
        """The progress of each of these jobs that a live worker holds."""
        values = self.redis.mget([keys.of("lease", job_id) for job_id in job_ids]) if job_ids else []
        return {job_id: float(value) for job_id, value in zip(job_ids, values, strict=True) if value is not None}

    @contextmanager
    def lock(self, what: str, job_id: str, *, wait: bool = True) -> Iterator[bool]:
        """Gives whether it was acquired."""
        lock = self.redis.lock(keys.of(what, job_id), timeout=LOCK_SECONDS, sleep=0.005)
        try:
            yield lock.acquire(blocking=wait, blocking_timeout=LOCK_WAIT_SECONDS)
        finally:
            with suppress(LockError):  # it was not acquired, or has lapsed
                lock.release()

    def _decoded(self, job_id: str, text: bytes | None) -> Job:
        if text is None:
            self.require_ready()
            if (text := self.redis.get(keys.of("job", job_id))) is None:  # a rebuild may just have ended
                raise NotFoundError(f"there is no job {job_id}")
        return Job.model_validate_json(text)

    def _replace(self, pipeline: Pipeline, old: Job | None, new: Job | None) -> None:
        if old is not None:
            for index in keys.indexes(old):
                pipeline.zrem(index, keys.position(old))
            pipeline.delete(keys.of("lease", old.id))
            # A worker has already taken the ticket of a job that it starts.
            if old.state == "queued" and (new is None or new.state != "running"):
                self.tickets.withdraw(old, pipeline)
        if new is not None:
            pipeline.set(keys.of("job", new.id), new.encode())
            for index in keys.indexes(new):
                pipeline.zadd(index, {keys.position(new): 0})
            if new.state == "queued":
                has_had_its_turn = new.kind == "part" or (old is not None and not old.ended)
                self.tickets.issue(new, pipeline, at_front=has_had_its_turn)
            elif new.state == "running":
                progress = new.split.progress if new.split and new.kind != "part" else 0
                pipeline.set(keys.of("lease", new.id), progress, px=self._lease_ms)
