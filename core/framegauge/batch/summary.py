"""The one summary of a batch or a sweep, for the CLI and the API. Its JSON is a stored format."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from framegauge.codecs.curves.bjontegaard import CurvePoint, OverallDelta, Unranked
from framegauge.codecs.points import Point
from framegauge.errors import InputError
from framegauge.fitted.settings import options_text, parse_settings
from framegauge.options import MEASURING_OPTIONS, for_job
from framegauge.registry import Statistic, choose_metrics, installed_metric, metric_name
from framegauge.result import Area, Notice
from framegauge.verdict import Coverage, Requirement, playback_faults

SUMMARY_FORMAT = 1
SOURCE_FILE = "source file"

SummaryKind = Literal["batch", "sweep"]
RateField = Literal["bitrate_kbps", "bits_per_pixel"]
RowState = Literal["queued", "running", "finished", "failed", "canceled"]


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a batch keeps of one result."""

    width: int | None = None
    """Of the PVS as stored, as are the next two."""
    height: int | None = None
    frames: int | None = None
    bytes: int | None = None
    """Of the video packets."""
    bitrate_kbps: float | None = None
    source_kbps: float | None = None
    """The SRC's rate, uncompressed."""
    bits_per_pixel: float | None = None
    """Per pixel of the SRC, so that sizes compare."""
    compression_ratio: float | None = None
    encode_seconds: float | None = None
    """CPU time."""
    encoder_version: str | None = None
    """With a hash of its build."""
    encoder_command: list[list[str]] | None = None
    """For a declared encoder, the arguments of each pass."""
    coverage: float | None = None
    """As in the result's alignment, as are the next six."""
    picture_coverage: float | None = None
    rate_coverage: float | None = None
    area: Area | None = None
    lower_rate: str | None = None
    ignored: list[Area] = field(default_factory=list)
    ignored_share: float = 0.0
    scores: dict[str, float] = field(default_factory=dict)
    values: dict[str, dict[str, float | None]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    """For each metric that has any: its options, its J.247 format and its fitted model."""
    conditions: dict[str, str] = field(default_factory=dict)
    """What two rows must share for their scores to compare: the `source`, and the options in use."""
    warnings: list[Notice] = field(default_factory=list)

    def settings_of(self, key: str) -> dict[str, str]:
        """Defaults are filled in, since a stored row lacks the options that were added later."""
        metric = installed_metric(key)
        defaults = options_text({option.name: option.default for option in metric.options}) if metric else ""
        return parse_settings(f"{defaults}:{self.settings.get(key, '')}")

    def key_of(self, spec: str) -> str | None:
        """The key of the score that `spec` means, as in `vmaf` or `vmaf:model=neg`."""
        if spec in self.scores:
            return spec
        [wanted] = choose_metrics([spec])
        options = parse_settings(options_text(wanted.options)).items()
        own = {key: self.settings_of(key) for key in self.scores if metric_name(key) == wanted.metric.name}
        return min((key for key in own if options <= own[key].items()), key=lambda key: len(own[key]), default=None)

    def value_of(self, statistic: Statistic) -> float | None:
        if (key := self.key_of(statistic.spec)) is None:
            return None
        return self.values.get(key, {}).get(statistic.pooling) if statistic.pooling else self.scores[key]

    def covers(self) -> Coverage:
        """Without the playback faults: only a `Row` knows which of them are allowed."""
        return Coverage.recorded_in(self, ())


@dataclass(frozen=True, kw_only=True)
class Row(Measurement):
    """One pair, or one point of a sweep."""

    src: str
    pvs: str
    clip: str
    """Rows with the same one show the same source."""
    labels: dict[str, str] = field(default_factory=dict)
    point: Point | None = None
    """What a sweep encodes: the encoder, all its options, and the size."""
    state: RowState = "queued"
    error: str | None = None
    job: str | None = None
    """On the service, the job that has the full result."""
    result: str | None = None
    """With `--results`, the file in that folder that has it."""
    allow: list[str] = field(default_factory=list)
    unranked: dict[str, str] = field(default_factory=dict)
    """By metric, why its score is on no curve: it leaves out more than another row of its clip."""

    def covers(self) -> Coverage:
        return Coverage.recorded_in(self, playback_faults(self.warnings, self.allow))

    def point_of(self, place: int, metric: str, rate: RateField) -> CurvePoint | Unranked:
        if metric in self.unranked:
            return Unranked(self.unranked[metric])
        return CurvePoint(place, getattr(self, rate), self.scores[metric], f"{self.width}x{self.height}")

    def with_conditions(self, src_sha256: str | None, options: Mapping[str, Any]) -> Self:
        """Adds what a result does not record. Each metric's own options are in `settings`."""
        given = {name: value for name, value in for_job(options).items() if value is not None and value is not False}
        used = {
            name: str(given[name]) for name in given if name in MEASURING_OPTIONS and name not in ("metrics", "model")
        }
        if used.get("lower_rate") == "skip":  # which changes no score
            del used["lower_rate"]
        source = {SOURCE_FILE: src_sha256[:12]} if src_sha256 else {}
        return replace(self, conditions=self.conditions | source | used, allow=given.get("allow") or [])


def rate_field(rows: Iterable[Row]) -> RateField:
    """Stills have no bit rate, so where there are any, curves go by bits per pixel."""
    return "bits_per_pixel" if any(row.bits_per_pixel and not row.bitrate_kbps for row in rows) else "bitrate_kbps"


def ranked_together(rivals: Sequence[Row]) -> list[Row]:
    """Finished rows of one clip, each with its `unranked` among the others."""
    requirement = Requirement.for_ranking([row.covers() for row in rivals])
    return [replace(row, unranked=requirement.unranked(row.covers(), row.scores)) for row in rivals]


@dataclass(frozen=True)
class MetricScale:
    unit: str
    higher_is_better: bool


@dataclass(frozen=True)
class Average:
    """The mean over scenes of one HRC's scores, as J.340's program gives it."""

    test: str | None
    hrc: str
    pairs: int
    missing: int
    """Pairs of this HRC that have no result, and are not in the mean."""
    scores: dict[str, float]


@dataclass(frozen=True)
class Curve:
    """One encoder on one clip. A point's `row` is its place in `Summary.rows`, from 0."""

    metric: str
    clip: str
    encoder: str
    points: list[CurvePoint]
    """By rising rate."""
    hull: list[int]
    """The rows on the convex hull, by rising rate."""


@dataclass(frozen=True)
class ProfilePoint:
    row: int
    compression_ratio: float
    value: float


@dataclass(frozen=True)
class Profile:
    """One artefact of one encoder, by rising compression ratio. Lower is better."""

    artefact: str
    """As `metric.value`."""
    title: str
    clip: str
    encoder: str
    points: list[ProfilePoint]


@dataclass(frozen=True, kw_only=True)
class Chosen:
    """What a search found: the smallest encode that meets its target, or else the nearest."""

    clip: str
    encoder: str
    size: str | None
    target: str
    row: int | None
    """None until a try has a result."""
    setting: str | None
    value: float | None
    """The row's, of what the target names."""
    met: bool
    complete: bool
    """False while the search runs, and where a try failed or was canceled."""
    reason: str | None
    """Why it is not met, or not complete."""


@dataclass(frozen=True)
class Summary:
    """A batch or a sweep: its rows, and all that is worked out from them."""

    format: int
    version: str
    kind: SummaryKind
    metrics: dict[str, MetricScale]
    rows: list[Row]
    averages: list[Average]
    rate: RateField
    """Which field of a row is the curves' rate."""
    curves: list[Curve]
    anchor: str | None
    bd: dict[str, dict[str, OverallDelta]]
    """By metric, then by encoder."""
    profiles: list[Profile]
    warnings: list[Notice]
    chosen: list[Chosen] = field(default_factory=list)
    """For each clip, encoder, size and target."""
    ladder: list[Chosen] = field(default_factory=list)
    """With several sizes: for each clip, encoder and target, the cheapest of them."""

    def to_json(self) -> str:
        """Strict JSON at full precision."""
        return json.dumps(self, default=vars, allow_nan=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Summary":
        from pydantic import TypeAdapter

        if stored.get("format") != SUMMARY_FORMAT:
            raise InputError(f"summary format {stored.get('format')!r} is not one that this release reads")
        return TypeAdapter(cls).validate_python(stored)
