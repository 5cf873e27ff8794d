"""Quality gates for every row of a batch, and for a batch against an earlier one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from framegauge.batch.changes.comparison import Changes, compare_batches, encoder_of
from framegauge.batch.changes.verdicts import TOLERANCE, RowChange
from framegauge.batch.summary import Row, Summary
from framegauge.batch.summary_files import read_summary
from framegauge.codecs.curves.bjontegaard import NOT_RANKED, Delta
from framegauge.errors import InputError
from framegauge.gate import Gate
from framegauge.threshold import Threshold

Stored = Summary | Mapping[str, Any] | str | PathLike[str]


def batch_failures(gate: Gate, summary: Summary) -> list[str]:
    """Of every row. Of a search, whose tries must fall on both sides, only the encodes that it chose."""
    if gate.requirement is None:
        return []
    chosen = summary.ladder or summary.chosen
    places = dict.fromkeys(one.row for one in chosen) if chosen else range(len(summary.rows))
    rows = [summary.rows[place] for place in places if place is not None]
    failures = [f"{one.encoder} on {one.clip}: {one.reason}" for one in chosen if not one.complete]
    failures += [f"{row.pvs}: {failure}" for row in rows for failure in _row_failures(gate, row)]
    return failures if rows or failures else ["the batch has no rows"]


def _row_failures(gate: Gate, row: Row) -> list[str]:
    return gate.failures_of(row.value_of, row.covers(), row.warnings) if row.state == "finished" else [_no_result(row)]


def diff(
    before: Stored,
    after: Stored,
    *,
    fail_over: str | Sequence[str] = (),
    min_coverage: float | None = None,
    tolerance: float = TOLERANCE,
) -> Changes:
    """A batch or a sweep against an earlier one. Each is its summary's JSON file, or what `Client.wait_batch` gives.

    With `fail_over="psnr=2"`, `failures` lists each clip whose BD-rate is over 2%, and each row that could hide such a
    loss. `tolerance` is how far a row may lie from the earlier curve, in percent of its rate.
    """
    gate = Gate.parse([fail_over] if isinstance(fail_over, str) else fail_over, min_coverage, flag="--fail-over")
    if pooled := [limit.statistic for limit in gate.limits if limit.statistic.pooling]:
        raise InputError(f"--fail-over takes a metric, as in {pooled[0].spec}=2; there is no BD-rate by {pooled[0]}")
    earlier, later = (one if isinstance(one, Summary) else read_summary(one) for one in (before, after))
    changes = compare_batches(earlier, later, tolerance)
    if gate.requirement is None:
        return changes
    failures = [failure for limit in gate.limits for failure in _bd_failures(limit, changes, later)]
    for row in changes.rows:
        failures += [f"{row.latest.pvs}: {failure}" for failure in _hidden_losses(gate, row, changes)]
    return replace(changes, failures=failures if changes.rows else ["the batches have no rows"])


def _bd_failures(limit: Threshold, changes: Changes, later: Summary) -> Iterator[str]:
    spec = limit.statistic.spec
    curves = {(encoder_of(row), row.clip): row.key_of(spec) for row in later.rows if row.state == "finished"}
    if not changes.metrics.keys() & curves.values():
        yield f"the batches do not both have {spec} as a measure of quality"
        return
    for (encoder, clip), key in curves.items():
        overall = changes.bd.get(key or "", {}).get(encoder)
        absent = "a search for targets gives no curve" if later.chosen else "it needs a curve in each batch"
        delta = overall.clips[clip] if overall and clip in overall.clips else Delta(reason=absent)
        name = f"{clip} with {encoder}" if len({encoder for encoder, _ in curves}) > 1 else clip
        if delta.bd_rate_percent is None:
            yield f"{name} has no BD-rate by {spec}: {delta.reason}"
        elif round(delta.bd_rate_percent, 9) > limit.value:
            yield f"{name}: BD-rate by {spec} is {delta.bd_rate_percent:+.2f}%, over {limit.value:g}%"
        yield from (f"{name}: by {spec}, {note}" for note in delta.notes if NOT_RANKED in note)


def _hidden_losses(gate: Gate, change: RowChange, changes: Changes) -> list[str]:
    """Why a BD-rate does not speak for this row."""
    row = change.after
    if row is None or row.state != "finished":
        return [_no_result(row) if row else "it is missing from the later batch"]
    if shortfalls := list(gate.shortfalls(row.covers())):
        return shortfalls
    if not gate.limits:
        return []
    if not getattr(row, changes.rate):
        return ["it has no bit rate, and so is on no curve"]
    keys = {limit.statistic.spec: row.key_of(limit.statistic.spec) for limit in gate.limits}
    if lacking := [spec for spec, key in keys.items() if key is None and spec in changes.metrics]:
        return [f"{spec} has no value" for spec in lacking]
    if change.verdict != "new" and any(key in changes.metrics and key not in change.changes for key in keys.values()):
        return [f"it is not comparable: {'; '.join(change.reasons) or 'the earlier row lacks the metric'}"]
    return []


def _no_result(row: Row) -> str:
    return f"it failed: {row.error}" if row.state == "failed" else f"it has no result, and is {row.state}"
