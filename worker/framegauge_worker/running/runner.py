"""An RQ worker that claims each job, holds its lease, and has it run in another process."""

import os
import signal
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import FrameType
from typing import Any, TypeVar

from rq import Queue, Worker
from rq.exceptions import StopRequested
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

from framegauge.engine.request import usable_cores
from framegauge.version import __version__
from framegauge_worker import logs
from framegauge_worker.errors import OUTAGES, DeviceError, NotFoundError
from framegauge_worker.queue import fleet, lifecycle
from framegauge_worker.queue.connection import connect
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.queue.rq_adapter import job_id_of
from framegauge_worker.records import Job, now
from framegauge_worker.running.pulse import Pulse
from framegauge_worker.running.supervisor import Supervisor
from framegauge_worker.settings import Settings

T = TypeVar("T")

IDLE_BEAT_SECONDS = 5


class _HandBackError(Exception):
    """The worker must stop, or the job is no longer its own."""


class Runner(Worker):
    """SIGTERM lets the running job finish. SIGINT, or a second signal, hands it back to the queue at once."""

    max_connection_wait_time = 2.0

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
        self._is_busy = self._hand_back = self._has_said_it_stops = False
        self._last_beat = time.monotonic()
        self.lost_device: DeviceError | None = None
        # RQ lengthens its connection's timeout to wait for jobs, so it does not share the ledger's.
        queues = [queue.name for queue in self._ledger.tickets.queues.values()]
        super().__init__(queues, self._info.name, connection=connect(settings), serializer=JSONSerializer)

    @property
    def was_told_to_stop(self) -> bool:
        return self._stop_requested

    @property
    def dequeue_timeout(self) -> int:
        return max(1, min(IDLE_BEAT_SECONDS, int(self._settings.lease_seconds / 3)))

    def subscribe(self) -> None:
        """A job is canceled through its record. With no listening thread, the parent is safe to fork."""

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        self._touch_alive_file()
        self._info.device_fault = self._supervisor.device_fault
        fleet.announce(self._ledger, self._info, max(self._settings.lease_seconds, 3 * self.dequeue_timeout))
        super().heartbeat(timeout, pipeline)

    def teardown(self) -> None:
        self._is_busy = True  # a late signal has nothing to interrupt
        with suppress(*OUTAGES):
            fleet.withdraw(self._ledger, self.name)
            super().teardown()  # type: ignore[no-untyped-call]

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self._hand_back = self._stop_requested or signum == signal.SIGINT
        self._stop_requested = True
        if not self._is_busy:
            raise StopRequested

    def dequeue_job_and_maintain_ttl(self, *args: Any, **kwargs: Any) -> Any:
        try:
            self._supervisor.await_device(partial(self._beat, None))
        except DeviceError as error:
            self.lost_device = error
            raise StopRequested from None
        return super().dequeue_job_and_maintain_ttl(*args, **kwargs)

    def execute_job(self, job: Ticket, queue: Queue) -> None:
        """Whatever function the ticket names, this is what runs."""
        self._is_busy = True
        try:
            claimed = self._patiently(partial(self._claim, job_id_of(job.id)))
            with suppress(*OUTAGES):
                job.delete(remove_from_queue=False)
            if claimed is not None:
                self._run(claimed)
        finally:
            self._is_busy = False

    def _claim(self, job_id: str) -> Job | None:
        self._ledger.require_ready()
        return self._ledger.update(job_id, partial(lifecycle.claimed, worker=self.name))

    def _run(self, claimed: Job) -> None:
        self._info.job = claimed.parent if claimed.kind == "part" else claimed.id
        self._last_beat = time.monotonic()
        try:
            with suppress(*OUTAGES):
                self.heartbeat()
            change = self._supervisor.run(claimed, partial(self._beat, claimed))
        except _HandBackError:
            change = lifecycle.handed_back
        finally:
            self._info.job = None
        if change is not None:  # it changes nothing where the job's process has settled the job after all
            self._patiently(partial(self._ledger.update_attempt, claimed, change))

    def _beat(self, job: Job | None, pulse: Pulse | None) -> None:
        """While the supervisor waits: shows that the worker is alive, and keeps the lease on `job`."""
        if job is not None and self._hand_back:
            raise _HandBackError
        if time.monotonic() - self._last_beat < self._settings.heartbeat_seconds:
            return
        self._last_beat = time.monotonic()
        if job is not None and self._stop_requested and not self._has_said_it_stops:
            self._has_said_it_stops = True
            logs.event("worker will stop after its job", job_id=job.id, worker=self.name)
        self._touch_alive_file()
        with suppress(*OUTAGES):
            is_ours = job is None or self._ledger.renew(job, pulse.progress if pulse else 0)
            if not is_ours and not (pulse and pulse.is_settling):
                raise _HandBackError
            self.heartbeat()

    def _patiently(self, action: Callable[[], T]) -> T | None:
        """Waits out a Redis outage. None where the job is gone, or the worker must stop."""
        while True:
            try:
                return action()
            except NotFoundError:
                return None
            except OUTAGES:
                if self._stop_requested:
                    return None
                self._touch_alive_file()
                time.sleep(self._settings.heartbeat_seconds)

    def _touch_alive_file(self) -> None:
        if self._settings.alive_file is not None:
            with suppress(OSError):
                self._settings.alive_file.touch()
