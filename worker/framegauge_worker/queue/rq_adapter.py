"""The RQ queues. An RQ job is only a ticket that names our job, so a spare or stale one does no harm."""

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

from framegauge_worker.records import PRIORITIES, Job, Priority


def job_id_of(ticket_id: str) -> str:
    return ticket_id.partition("-")[0]


class Tickets:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.queues = {
            priority: Queue(f"framegauge-{priority}", redis, serializer=JSONSerializer) for priority in PRIORITIES
        }

    def issue(self, job: Job, pipeline: Pipeline | None = None, *, at_front: bool = False) -> None:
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
        with self._redis.pipeline() as pipeline:
            for queue in self.queues.values():
                pipeline.llen(queue.key)
            return dict(zip(self.queues, pipeline.execute(), strict=True))

    def job_ids(self) -> set[str]:
        return {job_id_of(ticket_id) for queue in self.queues.values() for ticket_id in queue.get_job_ids()}


def _ticket_id(job: Job) -> str:
    return f"{job.id}-{job.revision}"
