"""What clients send and get."""

import re
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, create_model
from pydantic_core import PydanticCustomError

from framegauge import options as declared
from framegauge_worker.queue.fleet import WorkerInfo
from framegauge_worker.records import MAX_PARTS, Job, Kind, MediaRef, Options, Priority, State

ID_PATTERN = "^[0-9a-f]{32}$"
MEDIA_PATTERN = "^[0-9a-f]{64}$"
MAX_NAME = 255
MAX_URL = 4096
RATES = ("bitrate_kbps", "bits_per_pixel")

IdOrUrl = Annotated[
    str, StringConstraints(pattern=r"^(?:[0-9a-f]{64}|(?:[sS]3|[fF][iI][lL][eE])://.*)$", max_length=MAX_URL)
]
Name = Annotated[str, StringConstraints(min_length=1, max_length=1024)]
Short = Annotated[str, StringConstraints(max_length=64)]
MetricSpec = Annotated[str, StringConstraints(max_length=2000)]
Labels = Annotated[dict[Short, Annotated[str, StringConstraints(max_length=1024)]], Field(max_length=32)]


def _parts(value: object) -> int | str:
    """Digits too, since a form has only text."""
    if value == "auto":
        return "auto"
    if re.fullmatch("[0-9]{1,9}", str(value)) and 1 <= int(str(value)) <= MAX_PARTS:
        return int(str(value))
    raise PydanticCustomError("parts", f"is auto, or a whole number from 1 to {MAX_PARTS}")


Parts = Annotated[Literal["auto"] | Annotated[int, Field(ge=1, le=MAX_PARTS)], BeforeValidator(_parts)]

_ACCEPTED: dict[declared.Kind, Any] = {
    declared.TEXT: Short,
    declared.SIZE: Short,
    declared.NUMBER_OR_TEXT: Short | float,
    declared.COUNT: Annotated[int, Field(ge=1, le=2**31)],
    declared.INDEX: Annotated[int, Field(ge=0, le=2**31)],
    declared.SWITCH: bool,
    declared.METRICS: MetricSpec | Annotated[list[MetricSpec], Field(max_length=100)],
    declared.CODES: MetricSpec | Annotated[list[MetricSpec], Field(max_length=100)],
    declared.AREAS: MetricSpec | Annotated[list[int] | list[Short | list[int]], Field(max_length=100)],
    declared.MODELS: dict[str, Any] | Annotated[list[dict[str, Any]], Field(max_length=32)],
}


def _field(option: declared.Option) -> tuple[Any, Any]:
    said: dict[str, Any] = {"description": option.help, **option.schema}
    if option.choices:
        said["json_schema_extra"] = {"enum": [*option.choices, *([None] if option.default is None else [])]}
    return option.typed(_ACCEPTED[option.kind]), Field(option.default, **said)


if TYPE_CHECKING:
    _Declared = BaseModel
else:
    _Declared = create_model("Declared", **{name: _field(option) for name, option in declared.JOB_OPTIONS.items()})


class JobChoices(_Declared):
    """All that a client says of a job, apart from its files."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    priority: Priority = "normal"
    labels: Labels = Field(default_factory=dict, description="Free text, to find and group jobs by.")
    reuse: bool = Field(default=True, description="Take a stored result for the same media, options and version.")
    parts: Parts = Field(
        default="auto",
        description="Among how many workers to share the video. `auto` splits only a long one, among idle workers.",
    )

    def options(self) -> Options:
        return Options(**declared.for_job(dict(self)))


class JobRequest(JobChoices):
    """A job on earlier uploads, or on files under the service's source roots."""

    src: IdOrUrl = Field(description="The source's media id, or its `s3://` or `file://` URL.")
    pvs: IdOrUrl = Field(description="The processed video's media id, or its `s3://` or `file://` URL.")
    src_name: Name | None = Field(default=None, description="By default, the name that it was last uploaded under.")
    pvs_name: Name | None = Field(default=None, description="By default, the name that it was last uploaded under.")


class JobView(BaseModel):
    id: str
    kind: Kind
    state: State
    progress: float = Field(description="The share done, from 0 to 1.")
    src: MediaRef
    pvs: MediaRef
    options: Options
    priority: Priority
    labels: dict[str, str]
    batch: str | None
    scores: dict[str, float] | None = Field(description="Each metric's headline number, once the job has finished.")
    frames: int | None = Field(description="Of the PVS, once the job has finished.")
    bitrate_kbps: float | None = Field(description="Of the PVS's video packets, once the job has finished.")
    bits_per_pixel: float | None = Field(description="The same, for each pixel of the SRC. A still has only this.")
    warnings: list[str] = Field(description="The codes of the result's warnings.")
    reused: bool = Field(description="The result was taken from an earlier job.")
    error: str | None = Field(description="Why the job failed.")
    error_code: str | None
    parts: int | None = Field(description="In how many parts it is measured, once it has been split or has finished.")
    attempts: int
    worker: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None

    @classmethod
    def of(cls, job: Job, progress: float = 0.0) -> "JobView":
        derived: dict[str, Any] = {name: getattr(job.measurement, name, None) for name in RATES}
        derived["progress"] = 1.0 if job.state == "finished" else progress
        derived["parts"] = job.parts or (1 if job.state == "finished" else None)
        return cls(**{name: derived[name] if name in derived else getattr(job, name) for name in cls.model_fields})


class JobPage(BaseModel):
    jobs: list[JobView]
    next: str | None = Field(description="The `cursor` of the next page, or null after the last.")


class MediaView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str = Field(description="The SHA-256 of the file.")
    name: str
    size: int
    uploaded_at: datetime


class MediaPage(BaseModel):
    media: list[MediaView]
    next: str | None = Field(description="The `cursor` of the next page, or null after the last.")


class Fleet(BaseModel):
    workers: list[WorkerInfo]
    queues: dict[Priority, int] = Field(description="How many jobs wait at each priority.")
    jobs: dict[State, int] = Field(description="How many jobs are in each state.")


class MetricView(BaseModel):
    model_config = ConfigDict(extra="allow")

    name: str
    summary: str
    unit: str
    range: list[float | None]
    higher_is_better: bool
    default: bool = Field(description="It is measured when a job names no metric.")
    options: list[dict[str, Any]]
    values: dict[str, str]
    traces: dict[str, str]
    series: dict[str, str]


class Health(BaseModel):
    status: Literal["ok"] = "ok"


def clean_name(name: str) -> str:
    """The last part of what a client calls a file. It is a label, and never opened."""
    return name.replace("\\", "/").rstrip("/").rpartition("/")[2][-MAX_NAME:] or "upload"
