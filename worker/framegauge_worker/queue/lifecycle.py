"""Every change of a job's state, as a function from record to record. None means no change."""

from dataclasses import dataclass

from framegauge_worker.errors import ConflictError
from framegauge_worker.records import Job, JobLimits, now


@dataclass(frozen=True)
class Failure:
    code: str
    message: str
    is_transient: bool = False
    """Another attempt could go better."""


WORKER_LOST = Failure("worker_lost", "the worker stopped answering", is_transient=True)
OTHER_RELEASE = "other_release"


def claimed(job: Job, worker: str) -> Job | None:
    if (job.state, job.worker) == ("running", worker):  # Redis took this claim, and its answer was lost
        return job
    if job.state != "queued":
        return None
    return job.but(state="running", worker=worker, attempts=job.attempts + 1, started_at=now())


def finished(job: Job, **summary: object) -> Job:
    return job.but(state="finished", ended_at=now(), **summary)


def succeeded(job: Job, **summary: object) -> Job:
    """After an attempt that went well. A job that it has split runs on, with no worker of its own."""
    return job.but(worker=None, **summary) if "split" in summary else finished(job, **summary)


def joined(job: Job) -> Job:
    assert job.split is not None and job.split.ending is not None
    if job.split.ending["state"] == "queued":  # to run whole
        return handed_back(job).but(split=None, parts=1)
    return Job.model_validate(job.but(split=None, ended_at=now()).model_dump() | job.split.ending)


def failed(job: Job, failure: Failure) -> Job:
    if failure.is_transient and job.attempts < job.limits.max_attempts:
        return _queued(job, job.attempts)
    tries = f", on attempt {job.attempts} of {job.limits.max_attempts}" if failure.is_transient else ""
    return job.but(state="failed", ended_at=now(), error=failure.message + tries, error_code=failure.code)


def handed_back(job: Job) -> Job:
    """A worker that is told to stop gives its job back, and the attempt does not count."""
    return _queued(job, job.attempts - 1)


def lost_its_device(job: Job, cause: str) -> Job:
    """The attempt does not count, unless this keeps happening to one job. Once may be chance, whatever the limit."""
    job = job.but(device_faults=job.device_faults + 1)
    if job.device_faults < max(job.limits.max_attempts, 2):
        return handed_back(job)
    failure = Failure("device_fault", f"the GPU failed under this job {job.device_faults} times: {cause}")
    return failed(job.but(attempts=job.attempts - 1 + job.device_faults), failure)


def canceled(job: Job) -> Job | None:
    if job.state == "canceled":
        return None
    if job.ended:
        raise ConflictError(f"the job has already {job.state}")
    return job.but(state="canceled", ended_at=now(), split=None)


def retried(job: Job, limits: JobLimits) -> Job:
    if job.state not in ("failed", "canceled"):
        raise ConflictError(f"only a failed or canceled job can be retried, and this one is {job.state}")
    return _queued(job, 0).but(limits=limits, parts=None, device_faults=0, ended_at=None, error=None, error_code=None)


def _queued(job: Job, attempts: int) -> Job:
    return job.but(state="queued", attempts=attempts, worker=None, started_at=None)
