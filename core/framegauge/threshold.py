"""`NAME=VALUE`: the worst that a score may be, for a gate and for a sweep's quality target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.registry import Statistic


@dataclass(frozen=True)
class Threshold:
    statistic: Statistic
    value: float

    def is_met_by(self, measured: float) -> bool:
        return measured >= self.value if self.statistic.metric.higher_is_better else measured <= self.value

    def __str__(self) -> str:
        return f"{self.statistic}={self.value:.15g}"


def parse_thresholds(specs: Sequence[str], flag: str) -> list[Threshold]:
    """Each spec is a list with commas, in which a bare number goes on with the name before it: `vmaf=80,90`."""
    thresholds = []
    for joined in specs:
        name = ""
        for spec in joined.split(","):
            own, equals, text = spec.rpartition("=")
            name = own if equals else name
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not (name and math.isfinite(value)):
                raise InputError(f"{flag} takes NAME=VALUE, as in psnr=35 or vmaf.p5=70, not {spec!r}")
            thresholds.append(Threshold(Statistic.parse(name), value))
    return thresholds
