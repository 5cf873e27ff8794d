"""What changed between two batches, such as last night's and tonight's: BD-rates, and a verdict on each row."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from framegauge.batch.matching import matched_rows, unlike_conditions, unlike_settings
from framegauge.batch.summary import MetricScale, Row, Summary, ranked_together
from framegauge.codecs.bjontegaard import Delta, OverallDelta, compare_curves, mean_over_clips
from framegauge.registry import metric_name
from framegauge.report.moments import NOT_QUALITY
from framegauge.result import Notice
from framegauge.verdict import Standard, not_ranked

Verdict = Literal["worse", "not_comparable", "missing", "new", "mixed", "better", "same"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
NOISE = 1e-4
"""A change of a smaller share than this counts as none. Backends differ by less."""
ALL_ROWS = "all"
"""Stands for the encoder of rows that name none."""

Rate = Literal["bitrate_kbps", "bits_per_pixel"]
Curves = dict[str, dict[str, list[Row]]]
"""By encoder, then by clip."""


@dataclass(frozen=True)
class RowChange:
    verdict: Verdict
    """`worse` if a score fell, or the rate rose by more than the scores are worth. Else a higher rate is `mixed`."""
    before: Row | None
    after: Row | None
    reasons: list[str] = field(default_factory=list)
    """What got worse, and what could not be compared."""
    changes: dict[str, float] = field(default_factory=dict)
    """After less before, for each metric that both rows were measured by in the same way."""
    rate_percent: float | None = None


@dataclass(frozen=True)
class Changes:
    """A later batch against an earlier one."""

    metrics: dict[str, MetricScale]
    rate: Rate
    bd: dict[str, dict[str, OverallDelta]]
    """By metric, then by encoder: its later curves against its earlier ones."""
    rows: list[RowChange]
    """In the order of the verdicts, and then with the largest loss first."""
    warnings: list[Notice]

    def to_json(self) -> str:
        return json.dumps(self, default=vars, allow_nan=False)


def compare_batches(before: Summary, after: Summary) -> Changes:
    shared = (key for key in after.metrics if key in before.metrics and metric_name(key) not in NOT_QUALITY)
    metrics = {key: after.metrics[key] for key in shared}
    stills = any(row.bits_per_pixel and not row.bitrate_kbps for row in (*before.rows, *after.rows))
    rate: Rate = "bits_per_pixel" if stills else "bitrate_kbps"
    curves = _curves(before.rows, rate)
    rows = [_row_change(old, new, curves, metrics, rate) for old, new in matched_rows(before.rows, after.rows)]
    rows.sort(key=lambda row: (VERDICTS.index(row.verdict), -_largest_loss(row, metrics)))
    swept = {} if before.chosen or after.chosen else metrics  # a search's tries are too close together for a BD-rate
    deltas = {key: _deltas(curves, _curves(after.rows, rate), key, scale, rate) for key, scale in swept.items()}
    return Changes(
        metrics=metrics,
        rate=rate,
        bd={key: by_encoder for key, by_encoder in deltas.items() if by_encoder},
        rows=rows,
        warnings=list(_warnings(before, after, rows)),
    )


def _row_change(
    before: Row | None, after: Row | None, curves: Curves, metrics: Mapping[str, MetricScale], rate: Rate
) -> RowChange:
    """`curves` are those of the earlier batch."""
    if before is None or before.state != "finished":
        return RowChange("new" if after and after.state == "finished" else "missing", before, after)
    if after is not None and after.state == "failed":
        return RowChange("worse", before, after, [f"it failed: {after.error}"])
    if after is None or after.state != "finished":
        return RowChange("missing", before, after)
    if reasons := unlike_conditions(before, after):
        return RowChange("not_comparable", before, after, reasons)
    standard = Standard.to_rank([before.covers(), after.covers()])
    if lost := standard.reason(after.covers()):
        return RowChange("worse", before, after, [lost])
    shared = [key for key in metrics if key in before.scores and key in after.scores]
    unlike = {key: unlike_settings(before, after, key) for key in shared}
    reasons = [reason for own in unlike.values() for reason in own]
    earlier, later = (standard.unranked(row.covers(), shared) for row in (before, after))
    reasons += [*not_ranked(later), *(f"the earlier row is {line}" for line in not_ranked(earlier))]
    changes = {
        key: after.scores[key] - before.scores[key] for key in shared if not unlike[key] and key not in earlier | later
    }
    if not changes:
        return RowChange("not_comparable", before, after, reasons or ["they have no metric in common"])
    gains = {key: _gain(before.scores[key], change, metrics[key]) for key, change in changes.items()}
    gains["coverage"] = (after.coverage or 0) - (before.coverage or 0)
    old_rate, new_rate = getattr(before, rate), getattr(after, rate)
    rise = new_rate / old_rate - 1 if old_rate and new_rate else None
    is_better, is_larger = max(gains.values()) > NOISE, (rise or 0) > NOISE
    loss = None
    if fallen := [key for key, gain in gains.items() if gain < -NOISE]:
        loss = f"worse {', '.join(fallen)}"
    elif is_larger and not is_better:
        loss = "a higher rate for the same scores"
    elif is_larger:
        curve = curves[_encoder(before)][before.clip]
        if under := [key for key in changes if _is_under(curve, after, key, metrics[key], rate)]:
            loss = f"the earlier curve has a better {', '.join(under)} at this rate"
    verdict: Verdict = "mixed" if is_larger else "better" if is_better or (rise or 0) < -NOISE else "same"
    percent = None if rise is None else 100 * rise
    return RowChange(
        "worse" if loss else verdict, before, after, [loss, *reasons] if loss else reasons, changes, percent
    )


def _is_under(curve: Sequence[Row], row: Row, metric: str, scale: MetricScale, rate: Rate) -> bool:
    """Straight lines between the points lie under a rate-quality curve, so a row that is on it passes."""
    ranked = [one for one in ranked_together([row, *curve])[1:] if metric in one.scores and metric not in one.unranked]
    points = [one for one in ranked if (one.width, one.height) == (row.width, row.height)]
    if not points:
        return False
    rates, scores = zip(*sorted((getattr(one, rate), one.scores[metric]) for one in points), strict=True)
    earlier = float(np.interp(np.log(getattr(row, rate)), np.log(rates), scores))
    return _gain(earlier, row.scores[metric] - earlier, scale) < -NOISE


def _gain(score: float, change: float, scale: MetricScale) -> float:
    """As a share of the score, so that metrics compare."""
    return (change if scale.higher_is_better else -change) / max(abs(score), 1)


def _largest_loss(row: RowChange, metrics: Mapping[str, MetricScale]) -> float:
    """A row that has no scores now has lost all."""
    scores = row.before.scores if row.before else {}
    return max((-_gain(scores[key], change, metrics[key]) for key, change in row.changes.items()), default=float("inf"))


def _deltas(old: Curves, new: Curves, metric: str, scale: MetricScale, rate: Rate) -> dict[str, OverallDelta]:
    if len(old) == len(new) == 1:  # a nightly build may be named by its date
        old = dict(zip(new, old.values(), strict=True))
    deltas = {}
    for encoder in (encoder for encoder in new if encoder in old):
        clips = {clip: (old[encoder].get(clip, []), new[encoder].get(clip, [])) for clip in old[encoder] | new[encoder]}
        if any(len(rows) > 1 for curves in clips.values() for rows in curves):
            deltas[encoder] = mean_over_clips({clip: _delta(*own, metric, scale, rate) for clip, own in clips.items()})
    return deltas


def _curves(rows: Sequence[Row], rate: Rate) -> Curves:
    curves: Curves = {}
    for row in rows:
        if row.state == "finished" and getattr(row, rate):
            curves.setdefault(_encoder(row), {}).setdefault(row.clip, []).append(row)
    return curves


def _encoder(row: Row) -> str:
    return row.labels.get("encoder", ALL_ROWS)


def _delta(before: Sequence[Row], after: Sequence[Row], metric: str, scale: MetricScale, rate: Rate) -> Delta:
    before, after = ([row for row in rows if metric in row.scores] for rows in (before, after))
    if not (before and after):
        return Delta(reason=f"the {'later' if before else 'earlier'} batch has no points")
    for row in (*after, *before):
        if reasons := unlike_conditions(before[0], row) or unlike_settings(before[0], row, metric):
            return Delta(reason=f"not comparable: {'; '.join(reasons)}")
    points = [row.point_of(index, metric, rate) for index, row in enumerate(ranked_together([*before, *after]))]
    anchor, test = points[: len(before)], points[len(before) :]
    return compare_curves(anchor, test, higher_is_better=scale.higher_is_better)


def _warnings(before: Summary, after: Summary, rows: Sequence[RowChange]) -> Iterator[Notice]:
    if not any(row.before and row.after for row in rows):
        yield Notice("no_common_rows", "no row of one batch matches a row of the other by its clip, PVS and labels")
    if unlike := sum(row.verdict == "not_comparable" for row in rows):
        message = (
            f"{unlike} of {len(rows)} rows were measured with other options, sources or coverage, and are not ranked"
        )
        yield Notice("not_comparable", message)
    if alone := sorted(before.metrics.keys() ^ after.metrics.keys()):
        yield Notice("other_metrics", f"only one of the batches has {', '.join(alone)}")
    if waiting := sum(row.state in ("queued", "running") for row in (*before.rows, *after.rows)):
        yield Notice("incomplete", f"{waiting} of the rows are still to be measured")
