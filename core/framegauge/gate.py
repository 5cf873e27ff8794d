"""A quality gate, and what it finds wrong with a result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.registry import Statistic
from framegauge.result import Notice, Result
from framegauge.threshold import Threshold, parse_thresholds
from framegauge.verdict import MIN_COVERAGE, Coverage, Requirement
from framegauge.warning_codes import read_codes


@dataclass(frozen=True)
class Gate:
    """The worst value that each statistic may have, what the scores must cover, and the warnings that fail."""

    limits: list[Threshold]
    requirement: Requirement | None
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
        return cls(limits, Requirement.for_gate(min_coverage), failing, allowed)

    @property
    def metrics(self) -> list[str]:
        """What must be measured."""
        return [limit.statistic.spec for limit in self.limits]

    def failures(self, result: Result) -> list[str]:
        return self.failures_of(
            lambda statistic: statistic.of(result), Coverage.of(result, self.allowed), result.warnings
        )

    def failures_of(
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
        if self.requirement is None:
            return
        of_all = list(self.requirement.shortfalls(coverage))
        for statistic in (limit.statistic for limit in self.limits):
            own = self.requirement.shortfalls(coverage, statistic.metric.name, statistic.pooling)
            yield from (f"{statistic} does not count: {reason}" for reason in own if reason not in of_all)
        yield from of_all
