"""The two kinds of mapping, each as something that learns from some clips and predicts for others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.fitted.model import CubicMapping, Sigmoid, SigmoidMapping
from framegauge.fitted.sigmoids import fit_sigmoids, parameter_count
from framegauge.metrics._pevq_opvq.mapping import DMOS_RANGE, Coefficients, predicted_dmos
from framegauge.stats.agreement import spearman
from framegauge.stats.cubic import PARAMETERS, fit_cubic
from framegauge_gpu import Array

# A DMOS passes 5 where viewers liked a clip more than its reference.
_FIVE_POINT_LIMITS = (0.5, 6.0)


@dataclass(frozen=True)
class CubicLearner:
    scores: Array
    ratings: Array
    parameters = PARAMETERS

    def learn(self, clips: Array) -> CubicMapping:
        if np.ptp(self.scores[clips]) == 0:
            raise InputError("the score is the same for every clip of all sources but one")
        cubic = fit_cubic(self.scores[clips], self.ratings[clips])
        return CubicMapping(low=cubic.low, high=cubic.high, coefficients=cubic.coefficients)

    def predict(self, learn_from: Array, clips: Array) -> Array:
        return self.learn(learn_from).cubic.at(self.scores[clips])


@dataclass(frozen=True)
class SigmoidLearner:
    indicators: Mapping[str, Array]
    ratings: Array
    worst: float
    best: float
    published: Coefficients

    @property
    def parameters(self) -> int:
        return parameter_count(self.indicators)

    def learn(self, clips: Array) -> SigmoidMapping:
        bottom, top = DMOS_RANGE
        five_point = bottom + (self.ratings[clips] - self.worst) / (self.best - self.worst) * (top - bottom)
        fitted = fit_sigmoids(self._of(clips), five_point, self.published)
        terms = {name: Sigmoid(**term._asdict()) for name, term in fitted.terms.items()}
        return SigmoidMapping(offset=fitted.offset, terms=terms, worst=self.worst, best=self.best)

    def predict(self, learn_from: Array, clips: Array) -> Array:
        mapping = self.learn(learn_from)
        return mapping.on_viewers_scale(predicted_dmos(self._of(clips), mapping.coefficients))

    def _of(self, clips: Array) -> dict[str, Array]:
        return {name: values[clips] for name, values in self.indicators.items()}


def scale_ends(text: str | None, ratings: Array, scores: Array) -> tuple[float, float, str | None]:
    """The ratings that become 1 and 5, and a warning if that was a guess. `scores` rise with quality."""
    low, high, rising = float(ratings.min()), float(ratings.max()), spearman(scores, ratings) >= 0
    if text is None:
        if rising and _FIVE_POINT_LIMITS[0] <= low and high <= _FIVE_POINT_LIMITS[1]:
            return *DMOS_RANGE, None
        worst, best = (low, high) if rising else (high, low)
        guess = f"the ratings are not 1 to 5 with 5 best, so {worst:.4g} became a score of 1 and {best:.4g} one of 5"
        return worst, best, f"{guess}; see --scale"
    try:
        worst, best = map(float, text.split(","))
    except ValueError:
        worst = best = math.nan
    if not 0 < abs(best - worst) < 1e9:
        raise InputError(f"--scale is the worst and the best rating, as in 1,5 or 100,0, not {text!r}")
    if (best > worst) != rising:
        raise InputError(
            f"--scale has {best:g} as the best, but these ratings {'rise' if rising else 'fall'} with quality"
        )
    slack = abs(best - worst) / 4
    if low < min(worst, best) - slack or high > max(worst, best) + slack:
        raise InputError(f"--scale is {text}, but the ratings run from {low:.4g} to {high:.4g}")
    return worst, best, None
