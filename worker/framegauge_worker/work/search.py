"""A search for quality targets. One job makes every try: it leaves a finished job for each, and is itself the last."""

import dataclasses

from framegauge.batch.plan import try_point, try_row
from framegauge.batch.sampling import tries_on_samples
from framegauge.batch.summary import Measurement, Row
from framegauge.codecs.builds import encoder_version
from framegauge.errors import FramegaugeError
from framegauge_worker.records import Job, Outcome, derived_id, now
from framegauge_worker.work.sweep import listed_encoder, sweep_point
from framegauge_worker.work.task import Task


def try_id(job: Job, value: str) -> str:
    return derived_id(f"{job.id} {value}")


def search_targets(task: Task) -> Outcome:
    job, search = task.job, task.job.search
    assert search is not None and job.point is not None
    tries = _earlier_tries(task)
    on_samples = _tries_on_samples(task)
    value = job.point.options[search.rates.option] if tries else search.next_value([], on_samples) or search.rates.first
    while True:
        this, done = _as_try(job, value), len(tries)
        _update_if_still_ours(task, point=this.point, tried=[earlier for earlier, _ in tries])

        def progress(share: float, done: int = done) -> None:
            task.progress((done + share) / search.most_tries)

        outcome = sweep_point(dataclasses.replace(task, job=this, progress=progress))
        measured = outcome.summary["measurement"]
        assert isinstance(measured, Measurement)
        tries.append((value, measured))
        if (following := search.next_value(tries, on_samples)) is None:
            return Outcome(outcome.result, {**outcome.summary, "labels": this.labels})
        _update_if_still_ours(task)
        task.storage.jobs.add(this, outcome)
        value = following


def _tries_on_samples(task: Task) -> list[tuple[str, Measurement]]:
    """They leave no jobs, so another attempt makes them again."""
    job = task.job
    assert job.search is not None and job.point is not None
    if job.search.samples is None:
        return []
    encoders = [listed_encoder(task, try_point(job.point, job.search, job.search.rates.first))]
    return tries_on_samples(
        task.open(job.src), job.point, job.search, task.request, lambda _: task.progress(0), encoders
    )


def _as_try(job: Job, value: str) -> Job:
    assert job.search is not None
    row = try_row(
        Row(src=job.src.name, pvs=job.pvs.name, clip="", labels=job.labels, point=job.point), job.search, value
    )
    return Job(
        **{name: getattr(job, name) for name in ("kind", "src", "options", "limits", "priority", "batch", "reuse")},
        id=try_id(job, value),
        pvs=job.pvs.but(name=row.pvs),
        point=row.point,
        labels=row.labels,
        created_at=now(),
    )


def _earlier_tries(task: Task) -> list[tuple[str, Measurement]]:
    """Those of an earlier attempt. If one is gone, or the encoder or the SRC has changed, the search starts afresh."""
    job, tries = task.job, []
    earlier = {one.id: one for one in task.storage.ledger.get_many([try_id(job, value) for value in job.tried])}
    for value in job.tried:
        if (one := earlier.get(try_id(job, value))) and one.point and one.measurement and one.src.id == job.src.id:
            version = encoder_version(listed_encoder(task, one.point), one.point.options)
            tries += [(value, one.measurement)] if one.measurement.encoder_version == version else []
    if len(tries) == len(job.tried):
        return tries
    for job_id in earlier:
        task.storage.jobs.delete(job_id)
    return []


def _update_if_still_ours(task: Task, **changes: object) -> None:
    """A job that was canceled, deleted or given to another worker must leave no more jobs."""
    if task.storage.ledger.update_attempt(task.job, lambda job: job.but(**changes)) is None:
        raise FramegaugeError("the job is no longer this worker's")
