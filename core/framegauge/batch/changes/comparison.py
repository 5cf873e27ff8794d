"""What changed between two batches, such as last night's and tonight's: BD-rates, and a verdict on each row."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from framegauge.batch.changes.matching import matched_rows, shared_labels, unlike_conditions, unlike_settings
from framegauge.batch.changes.verdicts import TOLERANCE, VERDICTS, RowChange, RowComparer
from framegauge.batch.summary import MetricScale, RateField, Row, Summary, ranked_together, rate_field
from framegauge.codecs.curves.bjontegaard import Delta, OverallDelta, compare_curves, mean_over_clips
from framegauge.errors import InputError
from framegauge.registry import metric_name
from framegauge.report.worst_frames import NOT_QUALITY
from framegauge.result import Notice

ALL_ROWS = "all"
"""Stands for the encoder of rows that name none."""

Curves = dict[str, dict[str, list[Row]]]
"""By encoder, then by clip."""


@dataclass(frozen=True)
class Changes:
    """A later batch against an earlier one."""

    metrics: dict[str, MetricScale]
    rate: RateField
    bd: dict[str, dict[str, OverallDelta]]
    """By metric, then by encoder: its later curves against its earlier ones."""
    rows: list[RowChange]
    """In the order of the verdicts, and then with the largest loss first."""
    warnings: list[Notice]
    tolerance_percent: float
    before_labels: dict[str, str]
    """With `after_labels`, what all rows of that batch have and those of the other have not, such as a build."""
    after_labels: dict[str, str]
    failures: list[str] | None = None
    """Why the gate failed; empty if it passed, and null if there was none."""

    def to_json(self) -> str:
        return json.dumps(self, default=vars, allow_nan=False)


def compare_batches(before: Summary, after: Summary, tolerance: float = TOLERANCE) -> Changes:
    if not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance is a percentage of the rate, from 0 up, not {tolerance}")
    metrics, rate = _shared_scales(before, after)
    comparer, curves = RowComparer(metrics, rate, tolerance), _curves(before.rows, rate)
    rows = [
        comparer.change(old, new, curves.get(encoder_of(old), {}).get(old.clip, []) if old else [])
        for old, new in matched_rows(before.rows, after.rows)
    ]
    rows.sort(key=lambda row: (VERDICTS.index(row.verdict), -comparer.loss(row)))
    earlier, later = shared_labels(before.rows), shared_labels(after.rows)
    return Changes(
        metrics=metrics,
        rate=rate,
        bd=bd_rates(before, after),
        rows=rows,
        warnings=list(_warnings(before, after, rows)),
        tolerance_percent=tolerance,
        before_labels={key: text for key, text in earlier.items() if later.get(key) != text},
        after_labels={key: text for key, text in later.items() if earlier.get(key) != text},
    )


def bd_rates(before: Summary, after: Summary) -> dict[str, dict[str, OverallDelta]]:
    """By metric, then by encoder."""
    if before.chosen or after.chosen:  # a search's tries are too close together for a BD-rate
        return {}
    metrics, rate = _shared_scales(before, after)
    old, new = _curves(before.rows, rate), _curves(after.rows, rate)
    return {key: own for key, scale in metrics.items() if (own := _deltas(old, new, key, scale, rate))}


def _shared_scales(before: Summary, after: Summary) -> tuple[dict[str, MetricScale], RateField]:
    shared = (key for key in after.metrics if key in before.metrics and metric_name(key) not in NOT_QUALITY)
    return {key: after.metrics[key] for key in shared}, rate_field([*before.rows, *after.rows])


def _deltas(old: Curves, new: Curves, metric: str, scale: MetricScale, rate: RateField) -> dict[str, OverallDelta]:
    if len(old) == len(new) == 1:  # a nightly build may be named by its date
        old = dict(zip(new, old.values(), strict=True))
    deltas = {}
    for encoder in (encoder for encoder in new if encoder in old):
        clips = {clip: (old[encoder].get(clip, []), new[encoder].get(clip, [])) for clip in old[encoder] | new[encoder]}
        if any(len(rows) > 1 for curves in clips.values() for rows in curves):
            deltas[encoder] = mean_over_clips({clip: _delta(*own, metric, scale, rate) for clip, own in clips.items()})
    return deltas


def _curves(rows: Sequence[Row], rate: RateField) -> Curves:
    curves: Curves = {}
    for row in rows:
        if row.state == "finished" and getattr(row, rate):
            curves.setdefault(encoder_of(row), {}).setdefault(row.clip, []).append(row)
    return curves


def encoder_of(row: Row) -> str:
    return row.labels.get("encoder", ALL_ROWS)


def _delta(before: Sequence[Row], after: Sequence[Row], metric: str, scale: MetricScale, rate: RateField) -> Delta:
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
