"""The stored records. Their JSON is a stored format: fields may be added, with defaults, and never changed."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, create_model

from framegauge.batch.search import Search
from framegauge.batch.summary import Measurement
from framegauge.codecs.points import Point
from framegauge.options import JOB_OPTIONS
from framegauge.report.frames import FramePlan

State = Literal["queued", "running", "finished", "failed", "canceled"]
Priority = Literal["high", "normal", "low"]
Kind = Literal["compare", "sweep_point", "frames"]
AnyKind = Literal[Kind, "part"]
"""With the steps of a split job, which the API never shows."""

MAX_PARTS = 256

STATES: tuple[State, ...] = get_args(State)
PRIORITIES: tuple[Priority, ...] = get_args(Priority)


def now() -> datetime:
    return datetime.now(UTC)


def derived_id(text: str) -> str:
    """An id that follows from `text`, so that doing the same again finds the same record."""
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class StoredModel(BaseModel):
    # Fields that a later release added pass through an earlier one during a rolling upgrade.
    model_config = ConfigDict(frozen=True, extra="allow")

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class Record(StoredModel):
    format: Literal[1] = 1

    def encode(self) -> bytes:
        return self.model_dump_json().encode()


class StoreRecord(Record):
    """Tells one store from another, so that a worker cannot join with the wrong one."""

    id: str


class Media(Record):
    id: str
    """The SHA-256 of the bytes."""
    name: str
    size: int
    blob: str
    """Random, since an upload is written before its hash is known."""
    uploaded_at: datetime


class MediaRef(StoredModel):
    id: str
    name: str
    url: str | None = Field(default=None, exclude_if=lambda url: url is None)
    """Of a file that is read where it lies. `id` then stands for one version of it."""

    @property
    def as_asked(self) -> str:
        return self.url or self.id


if TYPE_CHECKING:

    class _Declared(StoredModel):
        def __getattr__(self, name: str) -> Any: ...

else:
    _Declared = create_model(
        "Declared",
        __base__=StoredModel,
        **{name: (it.typed(it.kind.stored), it.default) for name, it in JOB_OPTIONS.items()},
    )


class Options(_Declared):
    """The arguments of `Request.parse` that a client chooses."""


class JobLimits(StoredModel):
    max_side: int
    max_video_seconds: float
    max_video_frames: int
    job_seconds: float
    stall_seconds: float
    max_attempts: int
    source_roots: list[str] = Field(default_factory=list)
    vmaf_models: Path | None = None


class Split(StoredModel):
    """Where a job stands while its parts run."""

    token: str
    """Tells these parts from those of an earlier attempt."""
    version: str | None = None
    """Of the release that planned it. No other reads what its steps hand on."""
    contents: dict[str, str] = Field(default_factory=dict)
    """What the files that are read in place held then, by their ids."""
    stage: int = 0
    """The parts run in the even stages, and their join in the odd ones."""
    progress: float = 0.0
    """As the stage began."""
    ending: dict[str, Any] | None = None
    """The fields that end the job, once its parts are cleared away."""

    @property
    def round(self) -> int:
        return self.stage // 2

    @property
    def joining(self) -> bool:
        return self.stage % 2 == 1


class Job(Record):
    id: str
    kind: AnyKind = "compare"
    src: MediaRef
    pvs: MediaRef
    point: Point | None = None
    """What a sweep's job encodes. Until it has finished, `pvs` has the SRC's id."""
    search: Search | None = None
    """With one, `point` is the search's latest try."""
    tried: list[str] = Field(default_factory=list)
    """The values of the tries before that, each of which has a job of its own."""
    parent: str | None = None
    """The job whose frames this one decodes for the frame view, or of which it is a part."""
    part: int | None = None
    """Which one, from 0. The join has none."""
    plan: FramePlan | None = None
    options: Options
    limits: JobLimits
    priority: Priority = "normal"
    labels: dict[str, str] = Field(default_factory=dict)
    batch: str | None = None
    reuse: bool = True
    parts_asked: int | Literal["auto"] = "auto"
    created_at: datetime

    revision: int = 0
    """Counts changes. Where Redis and the store differ, the higher one is right."""
    state: State = "queued"
    attempts: int = 0
    device_faults: int = 0
    """How often a GPU failed while it ran."""
    worker: str | None = None
    parts: int | None = None
    split: Split | None = None
    started_at: datetime | None = None
    ended_at: datetime | None = None
    error: str | None = None
    error_code: str | None = None
    scores: dict[str, float] | None = None
    frames: int | None = None
    warnings: list[str] = Field(default_factory=list)
    measurement: Measurement | None = None
    """Of a finished job in a batch."""
    reused: bool = False
    fingerprint: str | None = None
    """Of what decided the result. Jobs with the same one have the same numbers."""

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def media_ids(self) -> set[str]:
        return {self.src.id, self.pvs.id}

    def is_attempt(self, claimed: "Job") -> bool:
        """Whether the attempt that began as `claimed` is still the one that counts."""
        return (self.state, self.worker, self.started_at) == ("running", claimed.worker, claimed.started_at)


@dataclass(frozen=True)
class Outcome:
    """What a piece of work leaves to be stored."""

    result: bytes | Iterator[bytes]
    """JSON, which `/result` serves. A copy of a stored result comes in chunks. Empty where there is none."""
    summary: Mapping[str, object]
    """Fields to set on the job's record."""
