"""Claims each job that RQ hands over, holds its lease, and has it run in another process."""

import os
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from framegauge.engine.request import usable_cores
from framegauge.version import __version__
from framegauge_worker import logs
from framegauge_worker.errors import OUTAGES, NotFoundError
from framegauge_worker.queue import fleet, lifecycle
from framegauge_worker.queue.connection import connect
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.queue.rq_adapter import TicketWorker
from framegauge_worker.records import Job, now
from framegauge_worker.running.progress import SharedProgress
from framegauge_worker.running.supervisor import Supervisor
from framegauge_worker.settings import Settings

T = TypeVar("T")

IDLE_BEAT_SECONDS = 5


class _HandBackError(Exception):
    """The worker must stop, or the job is no longer its own."""


class Runner:
    """SIGTERM lets the running job finish. SIGINT, or a second signal, hands it back to the queue at once."""

    def __init__(self, settings: Settings, supervisor: Supervisor) -> None:
        self._settings = settings
        self._supervisor = supervisor
        self._ledger = Ledger(settings)
        self._info = fleet.WorkerInfo(
            name=f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}",
            backend=settings.backend,
            version=__version__,
            threads=settings.threads or usable_cores(),
            started_at=now(),
            job=None,
        )
        self._has_said_it_stops = False
        self._last_beat = time.monotonic()
        self._poll_seconds = max(1, min(IDLE_BEAT_SECONDS, int(settings.lease_seconds / 3)))
        self._rq = TicketWorker(
            connect(settings),
            self._info.name,
            self._poll_seconds,
            on_heartbeat=self._announce,
            before_waiting=partial(supervisor.await_device, partial(self._beat, None)),
            on_job=self._take,
        )

    def run(self) -> bool:
        """Whether it ended because it was told to."""
        name = self._info.name
        logs.event("worker started", worker=name, backend=self._settings.backend)
        try:
            self._rq.take_tickets()
        finally:
            with suppress(*OUTAGES):
                fleet.withdraw(self._ledger, name)
        if self._rq.is_stopping:
            logs.event("worker stopped", worker=name)
        return self._rq.is_stopping

    def _announce(self) -> None:
        touch_alive_file(self._settings)
        self._info.device_fault = self._supervisor.device_fault
        fleet.announce(self._ledger, self._info, max(self._settings.lease_seconds, 3 * self._poll_seconds))

    def _take(self, job_id: str) -> None:
        if claimed := self._through_outages(partial(self._claim, job_id)):
            self._run(claimed)

    def _claim(self, job_id: str) -> Job | None:
        self._ledger.require_ready()
        return self._ledger.update(job_id, partial(lifecycle.claimed, worker=self._info.name))

    def _run(self, claimed: Job) -> None:
        self._info.job = claimed.parent if claimed.kind == "part" else claimed.id
        self._last_beat = time.monotonic()
        try:
            with suppress(*OUTAGES):
                self._rq.heartbeat()
            change = self._supervisor.run(claimed, partial(self._beat, claimed))
        except _HandBackError:
            change = lifecycle.handed_back
        finally:
            self._info.job = None
        if change is not None:  # it changes nothing where the job's process has recorded its ending after all
            self._through_outages(partial(self._ledger.update_attempt, claimed, change))

    def _beat(self, job: Job | None, progress: SharedProgress | None) -> None:
        """While the supervisor waits: shows that the worker is alive, and keeps the lease on `job`."""
        if job is not None and self._rq.must_stop_now:
            raise _HandBackError
        if time.monotonic() - self._last_beat < self._settings.heartbeat_seconds:
            return
        self._last_beat = time.monotonic()
        if job is not None and self._rq.is_stopping and not self._has_said_it_stops:
            self._has_said_it_stops = True
            logs.event("worker will stop after its job", job_id=job.id, worker=self._info.name)
        touch_alive_file(self._settings)
        with suppress(*OUTAGES):
            is_ours = job is None or self._ledger.renew(job, progress.share if progress else 0)
            if not is_ours and not (progress and progress.is_recording):
                raise _HandBackError
            self._rq.heartbeat()

    def _through_outages(self, action: Callable[[], T]) -> T | None:
        """Waits out a Redis outage. None where the job is gone, or the worker must stop."""
        while True:
            try:
                return action()
            except NotFoundError:
                return None
            except OUTAGES:
                if self._rq.is_stopping:
                    return None
                touch_alive_file(self._settings)
                time.sleep(self._settings.heartbeat_seconds)


def touch_alive_file(settings: Settings) -> None:
    if settings.alive_file is not None:
        with suppress(OSError):
            settings.alive_file.touch()
