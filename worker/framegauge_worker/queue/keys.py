"""The names of framegauge's keys in Redis."""

from datetime import datetime

from framegauge_worker.records import Job

READY = "framegauge:ready"
"""The run id of the Redis server, once its index has been checked against the store."""
STORE = "framegauge:store"
UNSAVED = "framegauge:unsaved"
"""The jobs whose record in the store is behind."""
TOTALS = "framegauge:totals"
WORKERS = "framegauge:workers"
ALL_JOBS = "framegauge:jobs"


def of(what: str, name: str) -> str:
    return f"framegauge:{what}:{name}"


def jobs_by(field: str, value: str) -> str:
    return f"{ALL_JOBS}:{field}:{value}"


def indexes(job: Job) -> set[str]:
    """The sorted sets that list `job`."""
    if job.parent is not None:  # once it has ended, it neither counts as a job nor keeps its media
        live = {jobs_by("state", job.state), *(jobs_by("media", media_id) for media_id in job.media_ids)}
        live |= {jobs_by("part-state", job.state)} if job.kind == "part" else set()
        return {ALL_JOBS, jobs_by("parent", job.parent), jobs_by("kind", job.kind), *(() if job.ended else live)}
    fields = {"state": job.state, "batch": job.batch, "fingerprint": job.fingerprint}
    by_field = {jobs_by(field, value) for field, value in fields.items() if value is not None}
    return {ALL_JOBS} | by_field | {jobs_by("media", media_id) for media_id in job.media_ids}


def position(job: Job) -> str:
    """The job's entry in an index. These sort by age, and serve as page cursors."""
    return f"{position_at(job.created_at)}-{job.id}"


def position_at(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S%f}"


def job_id_at(position: bytes) -> str:
    return position.decode().partition("-")[2]
