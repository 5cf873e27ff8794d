"""Which workers are alive. Each one's entry lapses unless it keeps announcing itself."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field, computed_field

from framegauge_worker.queue import keys
from framegauge_worker.queue.ledger import Ledger

WorkerState = Literal["idle", "busy", "device_fault"]


class WorkerInfo(BaseModel):
    name: str
    backend: str
    version: str
    threads: int
    started_at: datetime
    job: str | None = Field(description="The job that it is running.")
    device_fault: str | None = Field(default=None, description="Why its GPU cannot be used.")

    @computed_field(description="In `device_fault` it takes no jobs.")  # type: ignore[prop-decorator]
    @property
    def state(self) -> WorkerState:
        return "device_fault" if self.device_fault is not None else "idle" if self.job is None else "busy"


def announce(ledger: Ledger, worker: WorkerInfo, seconds: float) -> None:
    with ledger.redis.pipeline() as pipeline:
        pipeline.set(keys.of("worker", worker.name), worker.model_dump_json(), px=round(seconds * 1000))
        pipeline.sadd(keys.WORKERS, worker.name).execute()


def withdraw(ledger: Ledger, name: str) -> None:
    ledger.redis.delete(keys.of("worker", name))


def live_workers(ledger: Ledger) -> list[WorkerInfo]:
    names = sorted(name.decode() for name in ledger.redis.smembers(keys.WORKERS))
    texts = ledger.redis.mget([keys.of("worker", name) for name in names]) if names else []
    if gone := [name for name, text in zip(names, texts, strict=True) if text is None]:
        ledger.redis.srem(keys.WORKERS, *gone)
    return [WorkerInfo.model_validate_json(text) for text in texts if text is not None]
