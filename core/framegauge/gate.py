"""Quality gates: `--fail-under NAME=VALUE`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.registry import find_metric
from framegauge.result import Result
from framegauge.text import rounded_down

MIN_COVERAGE = 0.95


@dataclass(frozen=True)
class Gate:
    """The worst score that each named metric may have, and the least coverage."""

    worst_scores: dict[str, float]
    min_coverage: float

    @classmethod
    def parse(cls, specs: Sequence[str], min_coverage: float | None = None) -> "Gate":
        """Read `NAME=VALUE` settings. With none of them and no `min_coverage`, everything passes."""
        worst_scores = {}
        for spec in (part for joined in specs for part in joined.split(",")):
            name, _, text = spec.partition("=")
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise InputError(f"--fail-under takes NAME=VALUE, as in psnr=35, not {spec!r}")
            worst_scores[find_metric(name.strip().lower()).name] = value
        if min_coverage is None:
            min_coverage = MIN_COVERAGE if worst_scores else 0.0
        if not 0 <= min_coverage <= 1:
            raise InputError(f"--min-coverage is from 0 to 1, not {min_coverage}")
        return cls(worst_scores, min_coverage)

    def failures(self, result: Result) -> list[str]:
        failures = []
        for name, worst in self.worst_scores.items():
            score, higher_is_better = result.scores[name], find_metric(name).higher_is_better
            if score < worst if higher_is_better else score > worst:
                failures.append(f"{name} is {score:.6g}, {'under' if higher_is_better else 'over'} {worst:g}")
        # Matching hides missing and frozen frames from the scores, so they must count here.
        if result.alignment.coverage < self.min_coverage:
            failures.append(f"coverage is {rounded_down(result.alignment.coverage):g}, under {self.min_coverage:g}")
        return failures
