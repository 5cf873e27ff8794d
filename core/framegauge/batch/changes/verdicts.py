"""The verdict on one row of a batch against the same row of an earlier one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from framegauge.batch.changes.distance import Distance, LogPoint, distance_from
from framegauge.batch.changes.matching import unlike_conditions, unlike_settings
from framegauge.batch.summary import MetricScale, RateField, Row, ranked_together
from framegauge.verdict import Requirement, not_ranked

Verdict = Literal["worse", "not_comparable", "missing", "new", "mixed", "better", "same"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
TOLERANCE = 1.0
"""In percent of the rate. One encoder's builds for two processors differ by about this much."""
NOISE = 1e-4
"""A score that changes by a smaller share than this has not changed. Backends differ by less."""
RATE_PER_SCORE = 10
"""Where there is no curve to say: 1% of the rate buys about 0.1% of a PSNR or a VMAF."""


@dataclass(frozen=True)
class RowChange:
    verdict: Verdict
    before: Row | None
    after: Row | None
    reasons: list[str] = field(default_factory=list)
    """What got worse, and what could not be compared."""
    changes: dict[str, float] = field(default_factory=dict)
    """After less before, for each metric that both rows were measured by in the same way."""
    rate_percent: float | None = None
    distance_percent: dict[str, float] = field(default_factory=dict)
    """For each metric with an earlier curve, the rate spent over what that curve needs for the same score."""

    @property
    def latest(self) -> Row:
        row = self.after or self.before
        assert row is not None
        return row


@dataclass(frozen=True)
class RowComparer:
    metrics: Mapping[str, MetricScale]
    rate: RateField
    tolerance: float

    def change(self, before: Row | None, after: Row | None, curve: Sequence[Row]) -> RowChange:
        """`curve` has the earlier rows of that clip and encoder."""
        if before is None or before.state != "finished":
            return RowChange("new" if after and after.state == "finished" else "missing", before, after)
        if after is not None and after.state == "failed":
            return RowChange("worse", before, after, [f"it failed: {after.error}"])
        if after is None or after.state != "finished":
            return RowChange("missing", before, after)
        if reasons := unlike_conditions(before, after):
            return RowChange("not_comparable", before, after, reasons)
        requirement = Requirement.for_ranking([before.covers(), after.covers()])
        if lost := requirement.reason(after.covers()):
            return RowChange("worse", before, after, [lost])
        shared = [key for key in self.metrics if key in before.scores and key in after.scores]
        unlike = {key: unlike_settings(before, after, key) for key in shared}
        reasons = [reason for own in unlike.values() for reason in own]
        earlier, later = (requirement.unranked(row.covers(), shared) for row in (before, after))
        reasons += [*not_ranked(later), *(f"the earlier row is {line}" for line in not_ranked(earlier))]
        if compared := [key for key in shared if not unlike[key] and key not in earlier | later]:
            return self._measured(before, after, ranked_together([before, *curve])[1:], compared, reasons)
        return RowChange("not_comparable", before, after, reasons or ["they have no metric in common"])

    def loss(self, row: RowChange) -> float:
        """By its worst metric, in percent of the rate. A row that has no scores now has lost all."""
        if not (row.before and row.after and row.changes):
            return math.inf
        guessed = {key: (row.rate_percent or 0) - self._gain_as_rate(row.before, row.after, key) for key in row.changes}
        return max((guessed | row.distance_percent).values())

    def _measured(self, before: Row, after: Row, curve: list[Row], keys: list[str], remarks: list[str]) -> RowChange:
        old_rate, new_rate = getattr(before, self.rate), getattr(after, self.rate)
        rise = 100 * (new_rate / old_rate - 1) if old_rate and new_rate else None
        distances = {
            key: own for key in keys if rise is not None and (own := self._distance(before, after, curve, key))
        }
        gains = {key: self._gain_as_rate(before, after, key) for key in keys if key not in distances}
        verdict, losses = self._verdict(distances, gains, rise or 0, (after.coverage or 0) - (before.coverage or 0))
        changes = {key: after.scores[key] - before.scores[key] for key in keys}
        percents = {key: own.percent for key, own in distances.items()}
        return RowChange(verdict, before, after, [*losses, *remarks], changes, rise, percents)

    def _verdict(
        self, distances: Mapping[str, Distance], gains: Mapping[str, float], rise: float, shown: float
    ) -> tuple[Verdict, list[str]]:
        """With what got worse. `gains` are of the metrics that have no curve, and `shown` is the gain in coverage."""
        margin = self.tolerance + 100 * NOISE
        has_gained, is_larger = any(gain > margin for gain in gains.values()), rise > margin
        losses = []
        if under := [key for key, own in distances.items() if own.least > margin]:
            losses.append(f"under the earlier {', '.join(under)} curve")
        if fallen := [key for key, gain in gains.items() if gain < -margin] + ["coverage"] * (shown < -NOISE):
            losses.append(f"worse {', '.join(fallen)}")
        elif is_larger and not (distances or has_gained):
            losses.append("a higher rate for the same scores")
        if losses:
            return "worse", losses
        is_cheaper = any(own.most < -margin for own in distances.values()) if distances else rise < -margin
        if is_cheaper or (not is_larger and (has_gained or shown > NOISE)):
            return "better", []
        has_moved = any(abs(percent) > margin for percent in (rise, *(own.percent for own in distances.values())))
        return "mixed" if has_moved else "same", []

    def _distance(self, before: Row, after: Row, curve: Sequence[Row], key: str) -> Distance | None:
        """From the curve of its own size; or across sizes, in a ladder that has one rung of each."""
        earlier, later = self._point(before, key), self._point(after, key)
        if not self._gain_as_rate(before, after, key):  # where a metric saturates, noise would be worth many bits
            later = later[0], earlier[1]
        counted = [row for row in curve if key in row.scores and key not in row.unranked]
        sized = [row for row in counted if (row.width, row.height) == (before.width, before.height)]
        found = (distance_from([self._point(row, key) for row in rows], earlier, later) for rows in (sized, counted))
        return next(filter(None, found), None)

    def _point(self, row: Row, key: str) -> LogPoint:
        return math.log(getattr(row, self.rate)), self._quality(row, key)

    def _quality(self, row: Row, key: str) -> float:
        return row.scores[key] if self.metrics[key].higher_is_better else -row.scores[key]

    def _gain_as_rate(self, before: Row, after: Row, key: str) -> float:
        """Roughly what the gain in a score would cost, in percent of the rate."""
        gain = (self._quality(after, key) - self._quality(before, key)) / max(abs(before.scores[key]), 1)
        return 100 * RATE_PER_SCORE * gain if abs(gain) > NOISE else 0.0
