"""One attempt at a job, in the process that its worker keeps for that."""

import errno
import functools
import logging
import time
from contextlib import ExitStack, suppress

from redis import RedisError

from framegauge.errors import InputError
from framegauge.text import printable
from framegauge.video.inputs import Input
from framegauge_worker import logs
from framegauge_worker.errors import (
    OUTAGES,
    ChangedError,
    DeviceError,
    NotFoundError,
    OtherReleaseError,
    StoreFullError,
    UnavailableError,
)
from framegauge_worker.inputs.cache import MediaCache
from framegauge_worker.inputs.playlists import find_source, is_playlist, joined
from framegauge_worker.inputs.sources import Sources
from framegauge_worker.queue import lifecycle
from framegauge_worker.queue.ledger import Change, Ledger
from framegauge_worker.queue.lifecycle import Failure
from framegauge_worker.records import Job, MediaRef, Outcome
from framegauge_worker.running import device
from framegauge_worker.running.progress import SharedProgress
from framegauge_worker.settings import Settings
from framegauge_worker.store.splits import advance
from framegauge_worker.store.storage import Storage
from framegauge_worker.work.kinds import KINDS
from framegauge_worker.work.task import Task, parse_request


def run_attempt(job: Job, settings: Settings, progress: SharedProgress) -> bool:
    """Whether it ended in a result or in bad input. Raises `DeviceError`, and records nothing, if the GPU failed."""
    storage = Storage(settings)
    try:
        outcome = _work(job, storage, settings, progress)
        progress.tick()
        if outcome.result:
            storage.jobs.write_result(job.id, outcome.result)
    except RedisError:
        _record_ending(job, lifecycle.handed_back, storage, settings, progress)
        return False
    except Exception as error:
        if settings.backend == device.BACKEND and (fault := device.fault_behind(error)):
            raise DeviceError(fault) from error
        if not _store_answers(storage):  # no fault of the job's, and the next job would fare no better
            logs.warn("waiting for the store", job_id=job.id)
            while not _store_answers(storage):
                progress.tick()
                time.sleep(4 * settings.heartbeat_seconds)
            _record_ending(job, lifecycle.handed_back, storage, settings, progress)
            return False
        failure = _failure_from(error)
        trace = failure.code == "internal"
        logs.event("attempt failed", level=logging.WARNING, trace=trace, job_id=job.id, error=failure.message)
        _record_ending(job, lambda current: lifecycle.failed(current, failure), storage, settings, progress)
        return failure.code == "bad_input"
    _record_ending(job, lambda current: lifecycle.succeeded(current, **outcome.summary), storage, settings, progress)
    if "split" in outcome.summary:
        with suppress(*OUTAGES):  # the service's upkeep makes up for it
            advance(storage, job.id)
    return True


def _work(job: Job, storage: Storage, settings: Settings, progress: SharedProgress) -> Outcome:
    cache = MediaCache(storage.blobs, settings.data_dir / "cache", settings.cache_bytes)
    sources = Sources(settings.source_roots or job.limits.source_roots, settings)
    if job.parent is None:  # a child's work must fit its parent's
        job = _with_present_sources(job, sources, storage.ledger, progress)
    with ExitStack() as files:

        @functools.cache
        def open_media(ref: MediaRef) -> Input:
            try:
                if is_playlist(ref.url):
                    return files.enter_context(joined(sources, ref, cache, progress.tick))
                if ref.url is None:
                    path = files.enter_context(cache.path(storage.media.get(ref.id), progress.tick))
                else:
                    contents = job.split.contents.get(ref.id) if job.split else None
                    path = files.enter_context(sources.path(ref, cache, progress.tick, contents))
            except NotFoundError:
                raise InputError(
                    f"{ref.name}: {'is gone' if ref.url else 'is no longer in the store; upload it again'}"
                ) from None
            return Input(path, ref.name, untrusted=True)

        request = parse_request(job.options, job.limits, settings.backend, settings.threads, settings.job_memory_bytes)
        encoders, reserve = settings.declared_encoders, settings.min_free_bytes
        return KINDS[job.kind](Task(job, request, storage, open_media, progress.report, encoders, reserve))


def _with_present_sources(job: Job, sources: Sources, ledger: Ledger, progress: SharedProgress) -> Job:
    """A file may have been overwritten since the job was accepted, and the record must say what was measured."""
    ids = {url: find_source(sources, url, progress.tick).id for url in {job.src.url, job.pvs.url} if url is not None}
    src, pvs = (ref.but(id=ids[ref.url]) if ref.url else ref for ref in (job.src, job.pvs))
    if (src, pvs) != (job.src, job.pvs):
        ledger.update_attempt(job, lambda current: current.but(src=src, pvs=pvs))
    return job.but(src=src, pvs=pvs)


def _store_answers(storage: Storage) -> bool:
    try:
        return storage.store_id() is not None
    except UnavailableError:
        return False


def _failure_from(error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure("bad_input", str(error))
    if isinstance(error, StoreFullError):
        return Failure("disk_full", str(error), is_transient=True)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return Failure("disk_full", "the worker's disk is full", is_transient=True)
    if isinstance(error, OtherReleaseError):
        return Failure(lifecycle.OTHER_RELEASE, str(error))
    if isinstance(error, ChangedError):
        return Failure("source_changed", str(error), is_transient=True)
    if isinstance(error, UnavailableError):
        return Failure("store", str(error), is_transient=True)
    if isinstance(error, MemoryError):
        return Failure("memory_limit", "the worker ran out of memory", is_transient=True)
    return Failure("internal", printable(f"{type(error).__name__}: {error}")[:500], is_transient=True)


def _record_ending(job: Job, change: Change, storage: Storage, settings: Settings, progress: SharedProgress) -> None:
    """Waits out a Redis outage, so that finished work is not done twice. The parent's time limit still holds."""
    progress.is_recording = True
    while True:
        try:
            storage.ledger.require_ready()
            storage.ledger.update_attempt(job, change)
            break
        except NotFoundError:
            break  # it was deleted, and the service's cleanup removes its result
        except OUTAGES:
            progress.tick()
            time.sleep(settings.heartbeat_seconds)
    with suppress(*OUTAGES):  # it stays marked as unsaved, and the service's upkeep saves it
        storage.jobs.save(job.id)
        if job.kind == "part" and job.parent is not None:
            advance(storage, job.parent)
