"""The one result type of the library, the CLI and the API. Its JSON is a stored format."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from framegauge.errors import InputError
from framegauge.samples import Samples

if TYPE_CHECKING:
    import pandas as pd

    from framegauge.warning_codes import BatchCode, ResultCode

    Code = ResultCode | BatchCode
else:
    Code = str  # a result of another release may have other codes

RESULT_FORMAT = 1

OptionValue = bool | int | float | str | None


@dataclass(frozen=True)
class VideoInfo:
    """A file as it was stored, before any conversion."""

    name: str
    width: int
    height: int
    frames: int
    fps: float
    pix_fmt: str
    codec: str | None = None
    bitrate_kbps: float | None = None
    """Of the video's own packets. None for a still, numbered images, Y4M and raw video."""
    stream: int = 0
    """Which of the file's video streams, counted from 0."""
    samples: Samples | None = None
    """As they were read: by the tags, or as the pictures showed to be right."""


@dataclass(frozen=True)
class Notice:
    """A warning: a stable `code` for programs, and a `message` for people."""

    code: Code
    message: str


@dataclass(frozen=True)
class Event:
    """Something that happened to the PVS's timing."""

    kind: str
    """`drop`, `freeze`, `rate_change`, `unmatched` or `rewind`."""
    pvs_frame: int
    """The first PVS frame of the event; for a drop, the first one after the gap."""
    frames: int
    """SRC frames for a drop or a rewind, PVS frames for the others."""
    src_frame: int | None = None
    """The first SRC frame dropped, or the one held or shown at `pvs_frame`."""
    ratio: float | None = None
    """For a rate change, the PVS's pictures per SRC frame."""


@dataclass(frozen=True)
class Area:
    """A rectangle of pixels."""

    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        """As `ignore` takes it."""
        return f"{self.x},{self.y},{self.width},{self.height}"

    def within(self, other: "Area") -> "Area | None":
        """The part of it that lies in `other`."""
        x, y = max(self.x, other.x), max(self.y, other.y)
        width = min(self.x + self.width, other.x + other.width) - x
        height = min(self.y + self.height, other.y + other.height) - y
        return Area(x, y, width, height) if width > 0 and height > 0 else None

    def share_of(self, other: "Area") -> float:
        """How much of `other` it covers."""
        part = self.within(other)
        return part.width * part.height / (other.width * other.height) if part else 0.0


@dataclass(frozen=True)
class Alignment:
    """How the videos were aligned. PVS(x, y) matches SRC(x + dx, y + dy), and SRC ≈ gain × PVS + offset."""

    mode: str
    src_frame: list[int | None]
    """For each PVS frame, the SRC frame that it shows."""
    dx: int
    dy: int
    gain: float
    offset: float
    coverage: float
    """The share of the SRC's duration that the PVS shows in motion."""
    events: list[Event]
    area: Area
    """The part of the upright SRC picture that was measured. With `display`, it is in the screen's pixels."""
    stand_ins: list[tuple[int, int]] = field(default_factory=list)
    """Each PVS frame that shows no SRC frame and was scored all the same, with the SRC frame then due."""
    pvs_area: Area | None = None
    """The part of the upright PVS picture that was scaled to the SRC's pixels, before the shift."""
    speed: float = 1.0
    """Seconds of the SRC for each second in which the PVS plays: 0.8 for frames of 25 fps that are tagged 20."""
    picture_coverage: float | None = None
    """The share of the SRC's picture that was measured, not counting its own bars. None before release 0.3."""
    rate_coverage: float | None = None
    """The share of the SRC's frames that a lower frame rate keeps: 0.5 at half the rate. None before release 0.3."""
    lower_rate: str | None = None
    """The option of that name, where it was applied."""
    src_area: Area | None = None
    """As `pvs_area`, for the SRC, and always in its own pixels. None before release 0.3."""
    ignored: list[Area] = field(default_factory=list)
    """The areas of the option `ignore`, in the SRC's own pixels."""
    ignored_share: float = 0.0
    """How much of `area` they take."""


@dataclass(frozen=True)
class Window:
    """The score of a range of PVS frames."""

    first_frame: int
    frames: int
    score: float


@dataclass(frozen=True)
class MeasuredRange:
    """The PVS frames that `start` and `duration` chose."""

    first_frame: int
    frames: int


@dataclass(frozen=True)
class Span:
    """The rate and the scores of some PVS frames: a shot, or a segment."""

    first_frame: int
    frames: int
    bitrate_kbps: float | None
    """Of the video packets. None for uncompressed video."""
    scores: dict[str, float | None]
    """None where a metric has no value for these frames alone."""


@dataclass(frozen=True)
class Segment(Span):
    name: str
    sent_kbps: float | None
    """With the container and any sound in it, as a playlist's declared rate counts. None if only part was scored."""


@dataclass(frozen=True)
class Rendition:
    """The rates of a PVS that came from an HLS or DASH playlist."""

    declared_kbps: float | None
    """HLS's BANDWIDTH, or DASH's bandwidth."""
    declared_mean_kbps: float | None
    """HLS's AVERAGE-BANDWIDTH."""
    peak_kbps: float | None
    peak_sent_kbps: float | None


@dataclass(frozen=True)
class ModelInfo:
    """The fitted model behind a metric's `predicted_dmos` value."""

    name: str
    sha256: str
    scale: str
    """Of the prediction: `MOS` or `DMOS`, in the units of the ratings that it was fitted to."""
    higher_is_better: bool
    """Of the prediction. The score keeps its metric's direction."""


@dataclass(frozen=True)
class MetricResult:
    """One metric's numbers. Each trace has one entry per PVS frame, None where there is no value."""

    score: float
    options: dict[str, OptionValue]
    notes: list[str]
    values: dict[str, float | None]
    traces: dict[str, list[float | None]]
    windows: list[Window] = field(default_factory=list)
    series: dict[str, list[float | None]] = field(default_factory=dict)
    model: ModelInfo | None = None


@dataclass(frozen=True)
class Result:
    """One PVS measured against its SRC."""

    format: int
    version: str
    backend: str
    identical: bool
    src: VideoInfo
    pvs: VideoInfo
    conversions: list[str]
    warnings: list[Notice]
    alignment: Alignment
    metrics: dict[str, MetricResult]
    stretch: MeasuredRange | None = None
    """None where the whole PVS was measured. Outside it, `src_frame` and the traces hold None."""
    traces: dict[str, list[int | str | None]] = field(default_factory=dict)
    """Of a coded PVS: each frame's `frame_size` in bytes, and its `frame_type`, which is I, P or B."""
    shots: list[Span] = field(default_factory=list)
    """From one cut of the SRC to the next. Empty before release 0.3."""
    segments: list[Segment] = field(default_factory=list)
    rendition: Rendition | None = None

    @property
    def scores(self) -> dict[str, float]:
        """Each metric's headline number."""
        return {name: metric.score for name, metric in self.metrics.items()}

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each PVS frame, with its `src_frame` and a column for each trace. Needs pandas."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas: pip install 'framegauge[pandas]'") from error
        columns = {"src_frame": pd.Series(self.alignment.src_frame, dtype="Int64")}
        for key, metric in self.metrics.items():
            columns |= {f"{key}.{name}": pd.Series(trace, dtype=float) for name, trace in metric.traces.items()}
        columns |= {name: pd.Series(trace).convert_dtypes() for name, trace in self.traces.items()}
        return pd.DataFrame(columns).rename_axis("frame")

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def to_json(self) -> str:
        """Strict JSON at full precision."""
        return json.dumps(self, default=vars, allow_nan=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Result":
        """Read what `to_dict` or `to_json` wrote, in this release or an earlier one."""
        from pydantic import TypeAdapter, ValidationError

        if stored.get("format") != RESULT_FORMAT:
            raise InputError(f"result format {stored.get('format')!r} is not one that this release reads")
        try:
            return TypeAdapter(cls).validate_python(stored)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"not a result: {'.'.join(map(str, first['loc']))}: {first['msg']}") from error
