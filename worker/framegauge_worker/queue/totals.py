"""Counters for the whole fleet. They live in Redis, since each job runs in a process of its own."""

from redis.client import Pipeline

from framegauge_worker.queue import keys
from framegauge_worker.records import Job

SECONDS_BUCKETS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000, float("inf"))


def count_change(pipeline: Pipeline, old: Job | None, new: Job) -> None:
    def add(field: str, amount: float = 1) -> None:
        pipeline.hincrbyfloat(keys.TOTALS, field, amount)

    if old is not None and new.device_faults > old.device_faults:
        add("device_faults")
    if new.kind != "frames" and new.state == "queued" and old is not None and old.state == "running":
        add("requeued")
    if new.kind == "part" and new.state == "finished":
        add("seconds_in_parts", _seconds(new))
    if new.parent is not None:
        return
    if new.ended:
        add(f"ended:{new.state}")
    if new.state == "failed":
        add(f"failed:{new.error_code}")
    if new.reused:
        add("reused")
    elif new.state == "finished" and new.started_at:
        seconds = _seconds(new)
        add("seconds", seconds)
        add("seconds_split", seconds if old is not None and old.split else 0)
        add(f"within:{next(bound for bound in SECONDS_BUCKETS if seconds <= bound)}")
        add("frames", new.frames or 0)


def _seconds(job: Job) -> float:
    return max(0.0, (job.ended_at - job.started_at).total_seconds()) if job.started_at and job.ended_at else 0.0
