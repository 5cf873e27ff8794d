"""What clients send and get for batches and sweeps."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from pydantic_core import to_json

from framegauge.batch.search import MOST_SAMPLES
from framegauge.batch.summary import MetricScale, SummaryKind
from framegauge.batch.targets import MOST_TARGETS
from framegauge.codecs.curves.bjontegaard import OverallDelta
from framegauge.options import ALIGN_MODES
from framegauge_service.jobs.listing import Cursor, LabelQuery
from framegauge_service.jobs.schemas import ID_PATTERN, IdOrUrl, JobChoices, Labels, MetricSpec, Name, Short
from framegauge_worker.records import Options, State
from framegauge_worker.store.batches import Batch

OWN_OPTIONS = {"metrics", "size", "pix_fmt", "fps"}
_STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)
Spec = Annotated[str, StringConstraints(min_length=1, max_length=1000)]


class BatchSource(BaseModel):
    """What a source says of raw video and metrics stands in for the batch's."""

    model_config = _STRICT

    src: IdOrUrl = Field(description="The source's media id, or its `s3://` or `file://` URL.")
    src_name: Name | None = Field(None, description="By default, the name that it was last uploaded under.")
    clip: Name | None = Field(None, description="Rows of one clip are compared. By default, the source's name.")
    metrics: Annotated[list[MetricSpec], Field(max_length=100)] | None = None
    size: Short | None = None
    pix_fmt: Short | None = None
    fps: Short | None = None

    def over(self, options: Options) -> Options:
        return options.but(**self.model_dump(include=OWN_OPTIONS, exclude_none=True))


class BatchPair(BatchSource):
    """A source, and a processed video to score against it."""

    pvs: IdOrUrl = Field(description="The processed video's media id, or its `s3://` or `file://` URL.")
    pvs_name: Name | None = Field(None, description="By default, the name that it was last uploaded under.")
    labels: Labels = Field(default_factory=dict, description="`encoder` makes curves, and `hrc` averages.")
    bitrate_kbps: float | None = Field(None, ge=1e-6, le=1e12, description="In place of the PVS's own bit rate.")


class SweepRequest(BaseModel):
    """Every source is encoded at every setting and size."""

    model_config = _STRICT

    sources: list[BatchSource] = Field(min_length=1, fail_fast=True)
    encoders: list[Spec] = Field(
        min_length=1,
        max_length=32,
        description="`NAME:key=value,value...`, with built-in encoders or those that the operator declared.",
        examples=[["libx264:crf=22,27,32,37", "libsvtav1:crf=32,42,52,62:preset=8"]],
    )
    sizes: list[Short] = Field([], max_length=64, description="A ladder.", examples=[["source", "640x360", "270p"]])
    targets: list[Spec] = Field(
        [],
        max_length=MOST_TARGETS,
        description="`NAME=VALUE`. Each encoder's rate option is searched for the smallest encode that meets each.",
        examples=[["vmaf=80", "vmaf.p5=90"]],
    )
    sample: int | None = Field(
        None,
        ge=1,
        le=MOST_SAMPLES,
        description="Search on this many short samples, and encode the whole only to confirm.",
    )


class BatchRequest(JobChoices):
    """Either `pairs` or a `sweep`. A sweep's metrics are `vmaf` and `psnr` unless others are named."""

    name: Name | None = Field(None, description="Free text, to know the batch by.")
    pairs: Annotated[list[BatchPair], Field(min_length=1, fail_fast=True)] | None = None
    sweep: SweepRequest | None = None
    anchor: Name | None = Field(None, description="The encoder that BD-rates are against. By default, the first.")
    align: Short = Field(
        "auto", description="For a sweep the default is `none`.", json_schema_extra={"enum": list(ALIGN_MODES)}
    )

    def digest(self) -> str:
        """Stored with the batch to recognise a repeat, so every release must give a request the same one."""
        hashed = hashlib.sha256()
        for piece in _digested(self):
            hashed.update(piece)
        return hashed.hexdigest()[:32]


_FIRST_SOURCE_FIELDS = "src src_name clip metrics size pix_fmt fps"
_FIRST_RELEASE_FIELDS: dict[type[BaseModel], list[str]] = {
    BatchSource: _FIRST_SOURCE_FIELDS.split(),
    BatchPair: f"{_FIRST_SOURCE_FIELDS} pvs pvs_name labels bitrate_kbps".split(),
    SweepRequest: ["sources", "encoders", "sizes"],
    BatchRequest: [
        *("metrics", "align", "size", "pix_fmt", "fps", "max_frames", "model"),
        *("priority", "labels", "reuse", "name", "pairs", "sweep", "anchor"),
    ],
}
"""In the order in which they were digested. Never add to these."""


def _digested(value: object) -> Iterator[bytes]:
    """Its JSON, in pieces: whole, that of a large batch would cost the API twice the body again."""
    if isinstance(value, list):
        yield b"["
        for index, item in enumerate(value):
            yield b"," if index else b""
            yield from _digested(item)
        yield b"]"
    elif isinstance(value, BaseModel):
        yield b"{"
        for index, name in enumerate(_digested_fields(value)):
            yield (b"," if index else b"") + to_json(name) + b":"
            yield from _digested(getattr(value, name))
        yield b"}"
    else:
        yield to_json(value)


def _digested_fields(value: BaseModel) -> list[str]:
    """A field that came after the first release counts only where it is not at its default."""
    first, fields = _FIRST_RELEASE_FIELDS.get(type(value), []), type(value).model_fields
    later = sorted(fields.keys() - first)
    used = [name for name in later if getattr(value, name) != fields[name].get_default(call_default_factory=True)]
    return first + used


class BatchView(BaseModel):
    id: str
    kind: SummaryKind
    name: str
    labels: dict[str, str] = Field(description="Its own, and any others that all its pairs have, such as a build.")
    state: State = Field(description="`finished` once every job has ended, none canceled and at least one scored.")
    progress: float = Field(description="The share done, from 0 to 1.")
    size: int = Field(description="How many rows it has. A search for a target adds one with each try.")
    jobs: dict[State, int] = Field(description="How many rows are in each state. A deleted job counts as canceled.")
    options: Options
    anchor: str | None
    created_at: datetime


class BatchPage(BaseModel):
    batches: list[BatchView]
    next: str | None = Field(description="The `cursor` of the next page, or null after the last.")


class BatchQuery(LabelQuery):
    name: str | None = Field(None, max_length=255, description="The whole name.")
    search: str = Field("", max_length=255, description="Part of the name, in any case.")
    limit: int = Field(20, ge=1, le=200)
    cursor: Cursor = None

    def matches(self, batch: Batch) -> bool:
        is_named = self.name in (None, batch.name) and self.search.casefold() in batch.name.casefold()
        return is_named and self.is_among(batch.labels or {})


class GateView(BaseModel):
    passed: bool
    failures: list[str] = Field(description="Each begins with the PVS or the clip that it is about.")


class TrendQuery(LabelQuery):
    name: str = Field(min_length=1, max_length=255, description="The batches' whole name.")
    limit: int = Field(30, ge=1, le=200, description="How many of the latest.")
    baseline: str | None = Field(None, pattern=ID_PATTERN, description="A batch's id. By default, the first night.")


class Night(BaseModel):
    batch: BatchView
    bd: dict[str, dict[str, OverallDelta]] = Field(description="Against the baseline: by metric, then by encoder.")


class Trend(BaseModel):
    baseline: BatchView
    metrics: dict[str, MetricScale]
    nights: list[Night] = Field(description="The finished batches of that name, oldest first.")
