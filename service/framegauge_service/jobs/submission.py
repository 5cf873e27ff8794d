"""Accepts jobs. Every route that makes one comes through here."""

import uuid

from starlette.exceptions import HTTPException

from framegauge.errors import InputError, naming
from framegauge_service.jobs.schemas import JobRequest, clean_name
from framegauge_service.state import Service
from framegauge_worker.errors import ConflictError
from framegauge_worker.inputs.playlists import is_playlist
from framegauge_worker.queue import lifecycle
from framegauge_worker.records import Job, JobLimits, MediaRef, derived_id, now
from framegauge_worker.settings import Settings
from framegauge_worker.work.reuse import find_reusable
from framegauge_worker.work.task import parse_request

_ASKED = ("kind", "options", "priority", "labels", "batch", "reuse", "parts_asked")


def job_limits(settings: Settings) -> JobLimits:
    return JobLimits(**settings.model_dump(include=set(JobLimits.model_fields)))


def id_for(idempotency_key: str | None) -> str:
    """A key decides the id, so the store alone is enough to recognise a repeat."""
    return uuid.uuid4().hex if idempotency_key is None else derived_id(idempotency_key)


def check_room(service: Service, jobs: int = 1) -> None:
    """Refuses a batch that is too large, or that the queue cannot take."""
    settings = service.settings
    service.ledger.require_ready()
    if jobs > settings.max_batch_jobs:
        raise HTTPException(413, f"a batch of {jobs} jobs is past the limit of {settings.max_batch_jobs}")
    if service.ledger.count_jobs("queued") + jobs > settings.max_queued_jobs:
        raise HTTPException(429, f"the queue is full: its limit is {settings.max_queued_jobs} waiting jobs")


def submit(service: Service, asked: JobRequest, *, job_id: str) -> Job:
    """The job is in the store when this returns. A `job_id` that was used before gives that job."""
    storage, options, limits = service.storage, asked.options(), job_limits(service.settings)
    request = parse_request(options, limits)
    earlier = service.ledger.find(job_id)
    with storage.media.protected({asked.src, asked.pvs}):
        job = Job(
            id=job_id,
            src=MediaRef(id=asked.src, name="") if earlier else _named(service, "src", asked.src, asked.src_name),
            pvs=MediaRef(id=asked.pvs, name="") if earlier else _named(service, "pvs", asked.pvs, asked.pvs_name),
            options=options,
            limits=limits,
            priority=asked.priority,
            labels=asked.labels,
            reuse=asked.reuse,
            parts_asked=asked.parts,
            created_at=now(),
        )
        if earlier:
            return _require_same_request(earlier, job)
        check_room(service)
        return _require_same_request(storage.jobs.add(job, find_reusable(storage, job, request)), job)


def retry(service: Service, job_id: str) -> Job:
    job, limits = service.job(job_id), job_limits(service.settings)
    lifecycle.retried(job, limits)
    check_room(service)
    with service.storage.media.protected(job.media_ids):
        for ref in (job.src, job.pvs):
            try:
                service.find_file(ref.as_asked)
            except InputError as error:
                cause = str(error) if ref.url else f"media {ref.id} has been removed; upload it again first"
                raise ConflictError(cause) from None
        return service.storage.jobs.update(job_id, lambda current: lifecycle.retried(current, limits))


def _named(service: Service, role: str, id_or_url: str, name: str | None) -> MediaRef:
    with naming(role):
        ref = service.find_file(id_or_url)
    # Renditions often differ only in their folders.
    return ref if name is None and is_playlist(ref.url) else ref.but(name=clean_name(name or ref.name))


def _require_same_request(stored: Job, asked: Job) -> Job:
    same_media = (stored.src.as_asked, stored.pvs.as_asked) == (asked.src.as_asked, asked.pvs.as_asked)
    if not same_media or any(getattr(stored, field) != getattr(asked, field) for field in _ASKED):
        raise InputError(f"this Idempotency-Key was used for a different request, job {stored.id}")
    return stored
