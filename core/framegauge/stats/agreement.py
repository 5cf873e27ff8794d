"""The statistics of J.247 Appendix II, each with its 95% interval, and the tests for a tie."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from framegauge_gpu import Array

GAUSSIAN_95 = 1.96
FEWEST_FOR_GAUSSIAN = 30


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    n: int
    """The number of clips behind it."""


@dataclass(frozen=True)
class Agreement:
    """Of predictions with viewers."""

    pearson: Estimate
    spearman: float
    rmse: Estimate
    outlier_ratio: Estimate | None
    """Over the clips whose rating has an interval; None where there are not two."""


def k95(samples: int) -> float:
    """K1 and K2 (notes 1, 4 and 5): Student's t below 30 samples."""
    return GAUSSIAN_95 if samples >= FEWEST_FOR_GAUSSIAN else float(special.stdtrit(samples - 1, 0.975))


def mean_interval(deviation: float, viewers: int) -> float | None:
    """J.247 (II.9): half the width of a mean rating's interval."""
    return k95(viewers) * deviation / math.sqrt(viewers) if viewers > 1 else None


def correlation(x: Array, y: Array) -> float:
    """J.247 (II.1); 0 where either is constant."""
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0
    x, y = (x - x.mean()) / np.ptp(x), (y - y.mean()) / np.ptp(y)
    return float(np.clip(x @ y / math.sqrt((x @ x) * (y @ y)), -1, 1))


def spearman(x: Array, y: Array) -> float:
    return correlation(_ranks(x), _ranks(y))


def _ranks(values: Array) -> Array:
    """Equal values share the mean of their ranks."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Array = (np.cumsum(counts) - (counts - 1) / 2)[which]
    return ranks


def _fisher_z(r: float) -> float:
    return math.atanh(min(max(r, -1 + 1e-15), 1 - 1e-15))


def pearson(x: Array, y: Array) -> Estimate:
    """J.247 (II.2, II.3). Three points or fewer say nothing."""
    r, n = correlation(x, y), len(x)
    reach = k95(n) / math.sqrt(n - 3) if n > 3 else math.inf
    return Estimate(r, min(r, math.tanh(_fisher_z(r) - reach)), max(r, math.tanh(_fisher_z(r) + reach)), n)


def rmse(errors: Array, parameters: int) -> Estimate:
    """J.247 (II.5 to II.7). `parameters` is d, the number that were fitted to these same clips."""
    freedom, squares = len(errors) - parameters, float(errors @ errors)
    low, high = (math.sqrt(squares / special.chdtri(freedom, tail)) for tail in (0.025, 0.975))
    return Estimate(math.sqrt(squares / freedom), low, high, len(errors))


def outliers(errors: Array, intervals: Array) -> Array:
    """J.247 (II.9). Where all viewers agree the interval is 0, and rounding alone must not make an outlier."""
    beyond: Array = np.abs(errors) > intervals + 1e-9
    return beyond


def outlier_ratio(errors: Array, intervals: Array) -> Estimate | None:
    """J.247 (II.8, II.10 to II.12). An interval that is not known is NaN."""
    known = ~np.isnan(intervals)
    if (n := int(known.sum())) < 2:
        return None
    p = float(outliers(errors[known], intervals[known]).mean())
    reach = k95(n) * math.sqrt(p * (1 - p) / n)
    return Estimate(p, max(p - reach, 0.0), min(p + reach, 1.0), n)


def agreement(predicted: Array, subjective: Array, intervals: Array, parameters: int) -> Agreement:
    errors = subjective - predicted
    return Agreement(
        pearson(predicted, subjective),
        spearman(predicted, subjective),
        rmse(errors, parameters),
        outlier_ratio(errors, intervals),
    )


def pearson_tied(best: Estimate, other: Estimate) -> bool:
    """The difference of Fisher's z, two-sided."""
    deviation = math.sqrt(1 / (best.n - 3) + 1 / (other.n - 3))
    return abs(_fisher_z(best.value) - _fisher_z(other.value)) <= k95(min(best.n, other.n)) * deviation


def rmse_tied(best: Estimate, other: Estimate, parameters: int) -> bool:
    """The F-test of the larger mean square over the smaller."""
    critical = float(special.fdtri(other.n - parameters, best.n - parameters, 0.95))
    return other.value**2 <= critical * best.value**2 + 1e-20


def outlier_ratio_tied(best: Estimate, other: Estimate) -> bool:
    """Two proportions with a pooled variance, two-sided."""
    pooled = (best.value * best.n + other.value * other.n) / (best.n + other.n)
    deviation = math.sqrt(pooled * (1 - pooled) * (1 / best.n + 1 / other.n))
    return abs(best.value - other.value) <= k95(min(best.n, other.n)) * deviation
