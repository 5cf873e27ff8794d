"""Quality gates: for a result, for every row of a batch, and for a batch against an earlier one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from framegauge.batch.changes import Changes, compare_batches, encoder_of
from framegauge.batch.matching import key_in
from framegauge.batch.row_changes import TOLERANCE, RowChange
from framegauge.batch.summary import Row, Summary
from framegauge.batch.summary_files import read_summary
from framegauge.codecs.bjontegaard import NOT_RANKED, Delta
from framegauge.errors import InputError
from framegauge.registry import Statistic
from framegauge.result import Notice, Result
from framegauge.threshold import Threshold, parse_thresholds
from framegauge.verdict import MIN_COVERAGE, Coverage, Standard
from framegauge.warning_codes import read_codes

Stored = Summary | Mapping[str, Any] | str | PathLike[str]


@dataclass(frozen=True)
class Gate:
    """The worst value that each statistic may have, what the scores must cover, and the warnings that fail."""

    limits: list[Threshold]
    standard: Standard | None
    """None where no gate was asked for, and all passes."""
    fail_on: list[str]
    allowed: list[str]

    @classmethod
    def parse(
        cls,
        specs: Sequence[str],
        min_coverage: float | None = None,
        fail_on: Sequence[str] | None = None,
        allow: Sequence[str] | None = None,
        flag: str = "--fail-under",
    ) -> "Gate":
        """Read `NAME=VALUE` settings; the last of a name counts."""
        # Split here, so that the 5 of `psnr=35,5` is an error and not a second value.
        given = parse_thresholds([spec for joined in specs for spec in joined.split(",")], flag)
        limits = list({str(limit.statistic): limit for limit in given}.values())
        failing, allowed = read_codes(fail_on, "--fail-on"), read_codes(allow, "--allow")
        if both := [code for code in failing if code in allowed]:
            raise InputError(f"{both[0]} is given for both --fail-on and --allow")
        if not (limits or failing) and min_coverage is None:
            return cls([], None, [], allowed)
        if min_coverage is None:
            min_coverage = MIN_COVERAGE if limits else 0.0
        if not 0 <= min_coverage <= 1:
            raise InputError(f"--min-coverage is from 0 to 1, not {min_coverage}")
        return cls(limits, Standard.to_pass(min_coverage), failing, allowed)

    @property
    def metrics(self) -> list[str]:
        """What must be measured."""
        return [limit.statistic.spec for limit in self.limits]

    def failures(self, result: Result) -> list[str]:
        return self._failures(
            lambda statistic: statistic.of(result), Coverage.of(result, self.allowed), result.warnings
        )

    def batch_failures(self, summary: Summary) -> list[str]:
        """Of every row. Of a search, whose tries must fall on both sides, only the encodes that it chose."""
        if self.standard is None:
            return []
        chosen = summary.ladder or summary.chosen
        places = dict.fromkeys(one.row for one in chosen) if chosen else range(len(summary.rows))
        rows = [summary.rows[place] for place in places if place is not None]
        failures = [f"{one.encoder} on {one.clip}: {one.reason}" for one in chosen if not one.complete]
        failures += [f"{row.pvs}: {failure}" for row in rows for failure in self._row_failures(row)]
        return failures if rows or failures else ["the batch has no rows"]

    def _row_failures(self, row: Row) -> list[str]:
        def value_of(statistic: Statistic) -> float | None:
            if (key := key_in(row, statistic.spec)) is None:
                return None
            return row.values.get(key, {}).get(statistic.pooling) if statistic.pooling else row.scores[key]

        return self._failures(value_of, row.covers(), row.warnings) if row.state == "finished" else [_no_result(row)]

    def _failures(
        self, value_of: Callable[[Statistic], float | None], coverage: Coverage, warnings: Sequence[Notice]
    ) -> list[str]:
        failures = []
        for limit in self.limits:
            statistic, worst = limit.statistic, limit.value
            value, higher_is_better = value_of(statistic), statistic.metric.higher_is_better
            if value is None:
                failures.append(f"{statistic} has no value")
            elif not limit.is_met_by(value):
                failures.append(f"{statistic} is {value:.6g}, {'under' if higher_is_better else 'over'} {worst:g}")
        warned = [f"{one.code}: {one.message}" for one in warnings if one.code in self.fail_on]
        return [*failures, *self.shortfalls(coverage), *warned]

    def shortfalls(self, coverage: Coverage) -> Iterator[str]:
        """Why the gated scores don't count."""
        if self.standard is None:
            return
        of_all = list(self.standard.shortfalls(coverage))
        for statistic in (limit.statistic for limit in self.limits):
            own = self.standard.shortfalls(coverage, statistic.metric.name, statistic.pooling)
            yield from (f"{statistic} does not count: {reason}" for reason in own if reason not in of_all)
        yield from of_all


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
    if gate.standard is None:
        return changes
    failures = [failure for limit in gate.limits for failure in _bd_failures(limit, changes, later)]
    for row in changes.rows:
        named = row.after or row.before
        assert named is not None
        failures += [f"{named.pvs}: {failure}" for failure in _hidden_losses(gate, row, changes)]
    return replace(changes, failures=failures if changes.rows else ["the batches have no rows"])


def _bd_failures(limit: Threshold, changes: Changes, later: Summary) -> Iterator[str]:
    spec = limit.statistic.spec
    curves = {(encoder_of(row), row.clip): key_in(row, spec) for row in later.rows if row.state == "finished"}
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
    keys = {limit.statistic.spec: key_in(row, limit.statistic.spec) for limit in gate.limits}
    if lacking := [spec for spec, key in keys.items() if key is None and spec in changes.metrics]:
        return [f"{spec} has no value" for spec in lacking]
    if change.verdict != "new" and any(key in changes.metrics and key not in change.changes for key in keys.values()):
        return [f"it is not comparable: {'; '.join(change.reasons) or 'the earlier row lacks the metric'}"]
    return []


def _no_result(row: Row) -> str:
    return f"it failed: {row.error}" if row.state == "failed" else f"it has no result, and is {row.state}"
