"""RQ's forking worker, which here also holds its job's lease and keeps it within its limits."""

import os
import select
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
from rq.exceptions import InvalidJobOperation, StopRequested
from rq.executions import Execution
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

from framegauge.engine.request import usable_cores
from framegauge.version import __version__
from framegauge_worker import fleet, lifecycle, logs
from framegauge_worker.attempt import run_attempt
from framegauge_worker.connection import connect
from framegauge_worker.errors import OUTAGES, NotFoundError
from framegauge_worker.ledger import Change, Ledger
from framegauge_worker.lifecycle import Failure
from framegauge_worker.processes import die_with, how_it_ended, resident_bytes
from framegauge_worker.pulse import Pulse
from framegauge_worker.records import Job, now
from framegauge_worker.settings import Settings
from framegauge_worker.tickets import job_id_of

T = TypeVar("T")

LOOK_SECONDS = 0.1
IDLE_BEAT_SECONDS = 5
RQ_BEAT_SECONDS = 20


class Runner(Worker):
    """SIGTERM lets the running job finish. SIGINT, or a second signal, hands it back to the queue at once."""

    max_connection_wait_time = 2.0

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ledger = Ledger(connect(settings), settings.lease_seconds)
        self._info = fleet.WorkerInfo(
            name=f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}",
            backend=settings.backend,
            version=__version__,
            threads=settings.threads or usable_cores(),
            started_at=now(),
            job=None,
        )
        self._is_busy = self._hand_back = False
        self._verdict: Change | None = None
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
        if not self.is_horse:
            self._touch_alive_file()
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

    def execute_job(self, job: Ticket, queue: Queue) -> None:
        self._is_busy = True
        try:
            claimed = self._patiently(partial(self._claim, job_id_of(job.id)))
            if claimed is None:
                job.delete()
            else:
                self._run(claimed, job, queue)
        finally:
            self._is_busy = False

    def perform_job(self, job: Ticket, queue: Queue, execution: Execution) -> bool:
        """In the child. Whatever function the ticket names, this is what runs."""
        die_with(self.pid or os.getppid())
        ledger = Ledger(self.connection, self._settings.lease_seconds)  # one new connection a job, not two
        job._execute = partial(run_attempt, self._job, ledger, self._settings, self._pulse)  # type: ignore[method-assign]
        return super().perform_job(job, queue, execution)

    def handle_job_success(self, *args: Any, **kwargs: Any) -> None:
        with suppress(InvalidJobOperation):  # Redis was wiped meanwhile, and the ticket with it
            super().handle_job_success(*args, **kwargs)

    def monitor_work_horse(self, job: Ticket, queue: Queue, execution: Execution) -> None:
        os.close(self._held_by_child)
        job.started_at = now()
        if not self._watch(job, execution):
            os.kill(self.horse_pid, signal.SIGKILL)
        super().monitor_work_horse(job, queue, execution)

    def wait_for_horse(self) -> Any:
        pid, status, usage = super().wait_for_horse()
        if status and self._verdict is None:
            ending = how_it_ended(os.waitstatus_to_exitcode(status))
            self._fail(Failure("crashed", f"the job's process {ending}", may_pass=True))
        return pid, status, usage

    def _claim(self, job_id: str) -> Job | None:
        self._ledger.require_ready()
        return self._ledger.update(job_id, partial(lifecycle.claimed, worker=self.name))

    def _run(self, claimed: Job, ticket: Ticket, queue: Queue) -> None:
        self._job, self._pulse, self._verdict, self._info.job = claimed, Pulse(), None, claimed.id
        self._child_ended, self._held_by_child = os.pipe()
        try:
            with suppress(*OUTAGES):  # RQ's own bookkeeping; the job's fate is settled below
                self.heartbeat()
                super().execute_job(ticket, queue)
        finally:
            os.close(self._child_ended)
            self._info.job = None
        # This changes nothing where the child has settled the job itself.
        change = self._verdict or partial(lifecycle.failed, failure=lifecycle.WORKER_LOST)
        self._patiently(partial(self._ledger.update_attempt, claimed, change))

    def _watch(self, ticket: Ticket, execution: Execution) -> bool:
        """True when the child has ended, and False where it must be killed."""
        began = last_beat = last_rq_beat = time.monotonic()
        has_said_so = False
        while not select.select([self._child_ended], [], [], LOOK_SECONDS)[0]:
            moment = time.monotonic()
            if self._hand_back:
                self._verdict = lifecycle.handed_back
                return False
            if failure := self._broken_limit(moment - began):
                self._fail(failure)
                return False
            if moment - last_beat < self._settings.heartbeat_seconds:
                continue
            last_beat = moment
            if self._stop_requested and not has_said_so:
                has_said_so = True
                logs.event("worker will stop after its job", job_id=self._job.id, worker=self.name)
            self._touch_alive_file()
            with suppress(*OUTAGES):
                if not self._ledger.renew(self._job, self._pulse.progress) and not self._pulse.is_settling:
                    self._verdict = lifecycle.handed_back
                    return False
                self.heartbeat()
                if moment - last_rq_beat > RQ_BEAT_SECONDS:
                    last_rq_beat = moment
                    self.maintain_heartbeats(ticket, execution)
        return True

    def _broken_limit(self, seconds: float) -> Failure | None:
        limits, memory = self._job.limits, self._settings.job_memory_bytes
        if seconds > limits.job_seconds:
            return Failure("time_limit", f"the job ran past its time limit of {limits.job_seconds:g} s")
        if resident_bytes(self.horse_pid) > memory:
            return Failure("memory_limit", f"the job went past its memory limit of {memory.human_readable()}")
        if self._pulse.quiet_seconds > limits.stall_seconds:
            return Failure("hung", f"the job made no progress for {limits.stall_seconds:g} s", may_pass=True)
        return None

    def _fail(self, failure: Failure) -> None:
        logs.warn("attempt failed", job_id=self._job.id, error=failure.message)
        self._verdict = partial(lifecycle.failed, failure=failure)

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
