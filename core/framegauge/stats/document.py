"""What `validate` gives. Its JSON is a stored format."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from framegauge.stats.agreement import Agreement, Estimate
from framegauge.stats.cubic import Cubic

VALIDATION_FORMAT = 1


@dataclass(frozen=True)
class Rating:
    """What viewers made of one clip."""

    name: str
    source: str | None
    hrc: str | None
    subjective: float
    interval: float | None
    """Half the width of the 95% confidence interval."""
    viewers: int | None


@dataclass(frozen=True)
class LeftOut:
    table: str
    row: int
    name: str
    reason: str


@dataclass(frozen=True)
class ClipPrediction:
    name: str
    objective: float
    predicted: float
    subjective: float
    interval: float | None
    outlier: bool | None
    source: str | None
    hrc: str | None


@dataclass(frozen=True)
class HrcMean:
    hrc: str
    clips: int
    objective: float
    predicted: float
    subjective: float
    rmse: float
    """Of this HRC's clips."""


@dataclass(frozen=True)
class HrcAnalysis:
    """VQEG's secondary analysis: how well the mean predictions of the HRCs follow their mean ratings."""

    pearson: Estimate
    spearman: float
    rmse: float
    means: list[HrcMean]


@dataclass(frozen=True)
class MetricValidation(Agreement):
    """All but Spearman are taken after the cubic. Spearman takes only its direction, so that higher is better."""

    cubic: Cubic
    tied_with_best: list[str]
    """Those of `pearson`, `rmse` and `outlier_ratio` in which this is the best metric, or is tied with it."""
    per_hrc: HrcAnalysis | None
    points: list[ClipPrediction]


@dataclass(frozen=True)
class Validation:
    """How well each metric agrees with viewers."""

    format: int
    version: str
    scale: str
    """`MOS` or `DMOS`."""
    metrics: dict[str, MetricValidation]
    """By falling Pearson correlation."""
    best: dict[str, str]
    """The best metric in each statistic."""
    ratings: list[Rating]
    left_out: list[LeftOut]
    notes: list[str]
    """How the tables were read."""
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def to_json(self) -> str:
        """Strict JSON at full precision."""
        return json.dumps(self, default=vars, allow_nan=False)
