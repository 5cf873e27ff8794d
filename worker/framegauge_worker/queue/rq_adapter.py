"""All that uses or overrides RQ.

An RQ job is only a ticket: its id names our job, and its function is never called. So a spare or stale ticket does no
harm, and the tickets of any release stay valid.
"""

import logging
import signal
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import Any

from redis import Redis
from redis.client import Pipeline
from rq import Queue, Worker
from rq.exceptions import StopRequested
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

from framegauge_worker.errors import OUTAGES, DeviceError
from framegauge_worker.records import PRIORITIES, Job, Priority

QUEUE_NAMES = {priority: f"framegauge-{priority}" for priority in PRIORITIES}


class Tickets:
    def __init__(self, redis: Redis) -> None:
        self.queues = {
            priority: Queue(name, redis, serializer=JSONSerializer) for priority, name in QUEUE_NAMES.items()
        }

    def issue(self, job: Job, pipeline: Pipeline, *, at_front: bool) -> None:
        self.queues[job.priority].enqueue_call(
            "framegauge",
            job_id=_ticket_id(job),
            timeout=-1,  # the worker's parent keeps the time, which also stops a hang inside C code
            at_front=at_front,
            pipeline=pipeline,
        )

    def withdraw(self, job: Job, pipeline: Pipeline) -> None:
        self.queues[job.priority].remove(_ticket_id(job), pipeline)
        pipeline.delete(Ticket.key_for(_ticket_id(job)))

    def depths(self) -> dict[Priority, int]:
        return {priority: queue.count for priority, queue in self.queues.items()}

    def job_ids(self) -> set[str]:
        return {_job_id(ticket_id) for queue in self.queues.values() for ticket_id in queue.get_job_ids()}


class TicketWorker(Worker):
    """RQ's loop of waiting for tickets, without its forking, its timeouts and its registries of jobs."""

    max_connection_wait_time = 2.0

    def __init__(
        self,
        redis: Redis,
        name: str,
        poll_seconds: int,
        *,
        on_heartbeat: Callable[[], None],
        before_waiting: Callable[[], None],
        on_job: Callable[[str], None],
    ) -> None:
        """RQ lengthens the timeout of `redis` to wait for tickets, so give it a connection of its own."""
        self._poll_seconds = poll_seconds
        self._on_heartbeat, self._before_waiting, self._on_job = on_heartbeat, before_waiting, on_job
        self._is_busy = False
        self._lost_device: DeviceError | None = None
        self.is_stopping = self.must_stop_now = False
        super().__init__(list(QUEUE_NAMES.values()), name, connection=redis, serializer=JSONSerializer)

    def take_tickets(self) -> None:
        """Until a signal, or an error that RQ logs. Only a `DeviceError` of `before_waiting` is raised."""
        self.work(logging_level=logging.getLevelName(logging.ERROR))
        if self._lost_device is not None:
            raise self._lost_device

    @property
    def dequeue_timeout(self) -> int:
        return self._poll_seconds

    def subscribe(self) -> None:
        """A job is canceled through its record. With no listening thread, the parent is safe to fork."""

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self.must_stop_now = self.is_stopping or signum == signal.SIGINT
        self.is_stopping = True
        self._stop_if_idle()

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        self._stop_if_idle()  # RQ calls this after each job
        self._on_heartbeat()
        super().heartbeat(timeout, pipeline)

    def dequeue_job_and_maintain_ttl(self, *args: Any, **kwargs: Any) -> Any:
        try:
            self._before_waiting()
        except DeviceError as error:
            self._lost_device = error
            raise StopRequested from None
        return super().dequeue_job_and_maintain_ttl(*args, **kwargs)

    def execute_job(self, job: Ticket, queue: Queue) -> None:
        self._is_busy = True
        try:
            with suppress(*OUTAGES):
                job.delete(remove_from_queue=False)
            self._on_job(_job_id(job.id))
        finally:
            self._is_busy = False

    def teardown(self) -> None:
        self._is_busy = True  # a late signal has nothing to interrupt
        with suppress(*OUTAGES):
            super().teardown()  # type: ignore[no-untyped-call]

    def _stop_if_idle(self) -> None:
        if self.is_stopping and not self._is_busy:
            raise StopRequested


def _job_id(ticket_id: str) -> str:
    return ticket_id.partition("-")[0]


def _ticket_id(job: Job) -> str:
    return f"{job.id}-{job.revision}"
