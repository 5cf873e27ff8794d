"""Asks workers for a finished job's frames, a short run at a time. A run is a job that no list shows."""

import dataclasses
import functools
import itertools
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from framegauge.errors import InputError
from framegauge.report.frames import FramePlan
from framegauge.report.worst_frames import Moment, quality_metrics, worst_moments
from framegauge.result import Area, Result
from framegauge_service.jobs.submission import job_limits
from framegauge_service.state import Service
from framegauge_worker.errors import ConflictError, NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.records import Job, derived_id, now
from framegauge_worker.store.result_layout import SRC_FRAME
from framegauge_worker.store.results import StoredResult
from framegauge_worker.store.storage import Storage

RUN_PIXELS = 8 * 1920 * 1080
LONGEST_RUN = 16
KEPT_RUNS = 32
"""Over all jobs. A run takes some tens of megabytes of the store."""


@dataclass(frozen=True)
class Outline:
    """What the frame view needs of a result."""

    frames: int
    area: Area
    worst: list[Moment]


def outline_of(service: Service, job: Job) -> Outline:
    if job.state != "finished" or job.parent is not None:
        raise ConflictError("only a comparison that has finished has frames")
    return _outline(service.storage, job.id, job.created_at)


@functools.lru_cache(maxsize=8)
def _outline(storage: Storage, job_id: str, created_at: datetime) -> Outline:
    """Reads each metric's main trace alone. `created_at` tells apart two jobs that had one idempotency key."""
    stored = storage.jobs.result(job_id)
    result = Result.from_dict(stored.skeleton())
    main = {(key, metric.main_trace) for key, metric in quality_metrics(result.metrics).items()}
    for column in stored.columns:
        if column.path[1::2] in main:
            trace: Any = np.fromiter(stored.values(column, range(stored.frames)), np.float64)  # None becomes NaN
            result.metrics[column.path[1]].traces[column.path[3]] = trace
    worst = worst_moments(_paired(result, range(stored.frames)))  # it asks only how long the pairing is
    return Outline(stored.frames, result.alignment.area, worst)


def _plan(stored: StoredResult, frames: range, first: int) -> FramePlan:
    [pairing] = (column for column in stored.columns if column.path == SRC_FRAME)
    shown = dict(zip(frames, stored.values(pairing, frames), strict=True))
    nearest_first = sorted(frames, key=lambda other: abs(other - first - 0.25))
    return FramePlan.of(_paired(Result.from_dict(stored.skeleton()), shown), nearest_first)


def _paired(result: Result, src_frame: Any) -> Result:
    return dataclasses.replace(result, alignment=dataclasses.replace(result.alignment, src_frame=src_frame))


def run_of(service: Service, job: Job, frame: int) -> tuple[str, range]:
    """The id of the run that holds `frame`, whether or not it exists, and its frames."""
    outline = outline_of(service, job)
    if frame >= outline.frames:
        raise NotFoundError(f"there is no frame {frame}; the PVS has frames 0 to {outline.frames - 1}")
    length = min(max(RUN_PIXELS // (outline.area.width * outline.area.height), 1), LONGEST_RUN)
    first = frame - frame % length
    run_id = derived_id(f"frames {job.id} {job.created_at} {first} {length}")
    return run_id, range(first, min(first + length, outline.frames))


def ask_for(service: Service, job: Job, frame: int) -> Job:
    """The run that holds `frame`, queued if need be. One that failed says why once, and is then tried again."""
    run_id, frames = run_of(service, job, frame)
    if run := service.ledger.find(run_id):
        if run.state in ("failed", "canceled"):
            service.storage.jobs.delete(run.id, revision=run.revision)
            raise ConflictError(f"the frames could not be decoded: {run.error or 'the work was canceled'}")
        return run
    service.ledger.require_ready()
    run = Job(
        id=run_id,
        kind="frames",
        parent=job.id,
        plan=_plan(service.storage.jobs.result(job.id), frames, frame),
        src=job.src,
        pvs=job.pvs,
        options=job.options.but(metrics=None),
        limits=job_limits(service.settings),
        priority="high",
        created_at=now(),
    )
    with service.storage.media.protected(job.media_ids):
        for ref in (job.src, job.pvs):
            try:
                is_as_measured = service.find_file(ref.as_asked).id == ref.id
            except InputError:
                is_as_measured = False
            if not is_as_measured and ref.url:
                raise ConflictError(f"{ref.name} is no longer as it was measured; measure it again to see frames")
            if not is_as_measured:
                raise ConflictError(f"{ref.name} is no longer in the store; upload it again to see frames")
        run = service.storage.jobs.add(run)
    for old in list(itertools.islice(service.ledger.newest_first(keys.jobs_by("kind", "frames")), KEPT_RUNS, None)):
        service.storage.jobs.delete(old.id)
    return run
