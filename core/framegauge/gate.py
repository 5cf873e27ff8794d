"""Quality gates: `--fail-under NAME=VALUE`."""

from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.result import Result
from framegauge.text import rounded_down
from framegauge.threshold import MIN_COVERAGE, Threshold, parse_thresholds


@dataclass(frozen=True)
class Gate:
    """The worst value that each statistic may have, and the least coverage."""

    limits: list[Threshold]
    min_coverage: float

    @classmethod
    def parse(cls, specs: Sequence[str], min_coverage: float | None = None) -> "Gate":
        """Read `NAME=VALUE` settings; the last of a name counts. With none and no `min_coverage`, all passes."""
        # Split here, so that the 5 of `psnr=35,5` is an error and not a second value.
        given = parse_thresholds([spec for joined in specs for spec in joined.split(",")], "--fail-under")
        limits = list({str(limit.statistic): limit for limit in given}.values())
        if min_coverage is None:
            min_coverage = MIN_COVERAGE if limits else 0.0
        if not 0 <= min_coverage <= 1:
            raise InputError(f"--min-coverage is from 0 to 1, not {min_coverage}")
        return cls(limits, min_coverage)

    @property
    def metrics(self) -> list[str]:
        """What must be measured."""
        return [limit.statistic.spec for limit in self.limits]

    def failures(self, result: Result) -> list[str]:
        failures = []
        for limit in self.limits:
            statistic, worst = limit.statistic, limit.value
            value, higher_is_better = statistic.of(result), statistic.metric.higher_is_better
            if value is None:
                failures.append(f"{statistic} has no value")
            elif not limit.is_met_by(value):
                failures.append(f"{statistic} is {value:.6g}, {'under' if higher_is_better else 'over'} {worst:g}")
        if result.alignment.coverage < self.min_coverage:
            failures.append(f"coverage is {rounded_down(result.alignment.coverage):g}, under {self.min_coverage:g}")
        return failures
