"""Keeps the two copies of each job together: the store's, which lasts, and the ledger's, which is live."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from framegauge.report.pictures import PICTURES
from framegauge_worker import logs
from framegauge_worker.blobs.store import Blobs
from framegauge_worker.errors import OUTAGES, NotFoundError, UnavailableError
from framegauge_worker.queue import keys, lifecycle
from framegauge_worker.queue.ledger import Change, Ledger
from framegauge_worker.records import Job, Outcome
from framegauge_worker.store.results import StoredResult

PART_FILES = "parts"


def record_key(job_id: str) -> str:
    return f"jobs/{job_id}.json"


def result_key(job_id: str) -> str:
    return f"results/{job_id}.json"


def picture_key(job_id: str, frame: int, picture: str) -> str:
    return f"frames/{job_id}-{frame}-{picture}.png"


def part_key(job_id: str, token: str, name: str) -> str:
    return f"{PART_FILES}/{job_id}-{token}-{name}"


class Jobs:
    def __init__(self, ledger: Ledger, blobs: Blobs) -> None:
        self._ledger = ledger
        self._blobs = blobs

    def add(self, job: Job, outcome: Outcome | None = None) -> Job:
        """Store and queue `job`, or with `outcome`, finish it. Where its id is taken, gives the job that has it."""
        if not self._blobs.create(record_key(job.id), job.encode()):
            self._ledger.adopt([self.load(job.id)], are_new=True)
            return self._ledger.get(job.id)
        try:
            if outcome is not None:  # only now that the id is known to be this job's
                with suppress(NotFoundError):  # the result was deleted as it was being copied, so the job must run
                    self.write_result(job.id, outcome.result)
                    job = lifecycle.finished(job, **outcome.summary).but(revision=1)
                    self._blobs.write(record_key(job.id), job.encode())
            self._ledger.adopt([job], are_new=True)
        except OUTAGES:
            self._blobs.delete(record_key(job.id))  # the client is told that it was not accepted
            raise
        logs.event(f"job {job.state}", job_id=job.id, src=job.src.name, pvs=job.pvs.name)
        return job

    def load(self, job_id: str) -> Job:
        return Job.model_validate_json(self._blobs.read(record_key(job_id)))

    def update(self, job_id: str, change: Change) -> Job:
        self._ledger.require_ready()
        job = self._ledger.update(job_id, change) or self._ledger.get(job_id)
        with suppress(*OUTAGES):  # it stays marked as unsaved, and the service's upkeep saves it
            self.save(job_id)
        return job

    def save(self, job_id: str) -> None:
        """Bring the store's copy up to date."""
        key = keys.of("job", job_id)
        with self._writing(job_id):
            saved = self._ledger.redis.get(key)
            if saved is not None:
                self._blobs.write(record_key(job_id), saved)

            def mark_saved(pipeline: Any) -> None:
                if pipeline.get(key) == saved:
                    pipeline.multi()
                    pipeline.srem(keys.UNSAVED, job_id)

            self._ledger.redis.transaction(mark_saved, key)

    def delete(self, job_id: str, *, revision: int | None = None) -> None:
        """Its worker stops at the next heartbeat. With `revision`, a job that has changed since is spared."""
        with self._writing(job_id):
            job = self._ledger.find(job_id)
            if revision is not None and (job is None or job.revision != revision):
                return
            self._blobs.delete(record_key(job_id))
            self._ledger.remove(job_id)
            self._blobs.delete(result_key(job_id))
            for frame, _ in job.plan.pairs if job and job.plan else ():
                for picture in PICTURES:
                    self._blobs.delete(picture_key(job_id, frame, picture))
        for child in self._ledger.ids(keys.jobs_by("parent", job_id)):
            self.delete(child)
        if job and job.split and job.kind != "part":
            self.delete_part_files(job_id, None)
        logs.event("job deleted", job_id=job_id)

    def delete_part_files(self, job_id: str, job: Job | None) -> None:
        """Unless the job is no longer as `job` has it, since a retry may have written some of its own."""
        names = [name for name in self._blobs.list(PART_FILES) if name.startswith(f"{job_id}-")]
        if [it.revision for it in self._ledger.get_many([job_id])] == ([job.revision] if job else []):
            for name in names:
                self._blobs.delete(f"{PART_FILES}/{name}")

    def result(self, job_id: str) -> StoredResult:
        try:
            return StoredResult(self._blobs, self._ledger.redis, self._blobs.stat(result_key(job_id)))
        except NotFoundError:
            raise NotFoundError(f"the result of job {job_id} is no longer in the store") from None

    def write_result(self, job_id: str, result: bytes | Iterator[bytes]) -> None:
        if isinstance(result, bytes):
            self._blobs.write(result_key(job_id), result)
        else:
            with ThreadPoolExecutor(1) as reader:  # obstore cannot read on a thread on which it is writing
                chunks = iter(lambda: reader.submit(next, result, None).result(), None)
                self._blobs.write_stream(result_key(job_id), chunks)

    @contextmanager
    def _writing(self, job_id: str) -> Iterator[None]:
        """Without this lock, a slow write of an old state could land on top of a newer one."""
        with self._ledger.lock("writing", job_id) as is_acquired:
            if not is_acquired:
                raise UnavailableError("the job's record is being written")
            yield
