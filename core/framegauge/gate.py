"""Quality gates: `--fail-under NAME=VALUE`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.registry import Statistic
from framegauge.result import Result
from framegauge.text import rounded_down

MIN_COVERAGE = 0.95


@dataclass(frozen=True)
class Gate:
    """The worst value that each statistic may have, and the least coverage."""

    limits: list[tuple[Statistic, float]]
    min_coverage: float

    @classmethod
    def parse(cls, specs: Sequence[str], min_coverage: float | None = None) -> "Gate":
        """Read `NAME=VALUE` settings. With none of them and no `min_coverage`, everything passes."""
        limits = []
        for spec in (part for joined in specs for part in joined.split(",")):
            name, _, text = spec.rpartition("=")
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not (name and math.isfinite(value)):
                raise InputError(f"--fail-under takes NAME=VALUE, as in psnr=35 or vmaf.p5=70, not {spec!r}")
            limits.append((Statistic.parse(name), value))
        if min_coverage is None:
            min_coverage = MIN_COVERAGE if limits else 0.0
        if not 0 <= min_coverage <= 1:
            raise InputError(f"--min-coverage is from 0 to 1, not {min_coverage}")
        return cls(limits, min_coverage)

    @property
    def worst_scores(self) -> list[str]:
        """What must be measured."""
        return [statistic.spec for statistic, _ in self.limits]

    def failures(self, result: Result) -> list[str]:
        failures = []
        for statistic, worst in self.limits:
            value, higher_is_better = statistic.of(result), statistic.metric.higher_is_better
            if value is None:
                failures.append(f"{statistic} has no value")
            elif value < worst if higher_is_better else value > worst:
                failures.append(f"{statistic} is {value:.6g}, {'under' if higher_is_better else 'over'} {worst:g}")
        # Matching hides missing and frozen frames from the scores, so they must count here.
        if result.alignment.coverage < self.min_coverage:
            failures.append(f"coverage is {rounded_down(result.alignment.coverage):g}, under {self.min_coverage:g}")
        return failures
