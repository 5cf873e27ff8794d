"""Refits PEVQ's and OPVQ's mapping, with every weight and slope positive (OPVQ thesis §3.5, §4.2)."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from framegauge.metrics._pevq_opvq.mapping import DMOS_RANGE, Coefficients, Term, predicted_dmos
from framegauge_gpu import Array

# Each is for (weight, α, β), on indicators scaled to a largest value of 1.
_LEAST, _MOST = (0.0, 0.0, -60.0), (1e3, 60.0, 30.0)
_STARTS = ((1.0, 4.0, -2.0), (2.0, 3.0, 1.0), (1.0, 8.0, -6.0))
# Many coefficients give nearly one curve. A weak pull picks the gentlest, and fades as the ratings' noise does.
_USUAL, _SPREAD = (0.0, 3.0, -1.0), (4.0, 5.0, 5.0)
_FIRST_NOISE = 0.3
_LEAST_SPAN = 1e-6


def varying(indicators: Mapping[str, Array]) -> list[str]:
    """The indicators that the clips can teach something about."""
    return [name for name, values in indicators.items() if np.ptp(values) > _LEAST_SPAN]


def parameter_count(indicators: Mapping[str, Array]) -> int:
    return 1 + 3 * len(varying(indicators))


def fit_sigmoids(indicators: Mapping[str, Array], ratings: Array, published: Coefficients) -> Coefficients:
    """Least squares on `ratings` of 1 to 5. Each term is limited to the range that the clips span, as J.247's are."""
    free = varying(indicators)
    terms = {name: _unlearned(published.terms[name], indicators[name]) for name in indicators if name not in free}
    fixed = sum((term.at(indicators[name]) for name, term in terms.items()), np.zeros(len(ratings)))
    tops = [float(indicators[name].max()) for name in free]
    scaled = np.array([indicators[name] / top for name, top in zip(free, tops, strict=True)])
    offset, *rest = _Problem(scaled.reshape(len(free), len(ratings)), fixed, ratings).solve().tolist()
    for index, (name, top) in enumerate(zip(free, tops, strict=True)):
        weight, alpha, beta = rest[3 * index : 3 * index + 3]
        terms[name] = Term(0.0, top, weight, alpha / top, beta)
    return Coefficients(offset, {name: terms[name] for name in indicators})


def nearest_format(indicators: Mapping[str, Array], scores: Array, formats: Mapping[str, Coefficients]) -> str | None:
    """The format whose published mapping gives these scores from these indicators, if one does."""
    errors = {name: np.abs(predicted_dmos(indicators, own) - scores).mean() for name, own in formats.items()}
    close = [name for name, error in errors.items() if error < 1e-3]
    return close[0] if len(close) == 1 else None


def _unlearned(published: Term, seen: Array) -> Term:
    """J.247's term if it keeps to the constraints; one that rewards damage is made level."""
    return published if published.weight > 0 else Term(0.0, float(seen.max()), 0.0, 0.0, 0.0)


class _Problem:
    """The parameters are the offset, and then each term's three."""

    def __init__(self, scaled: Array, fixed: Array, ratings: Array) -> None:
        self._scaled, self._fixed, self._ratings = scaled, fixed, ratings
        self._usual, self._spread = self._each(0.0, _USUAL), self._each(np.inf, _SPREAD)
        self._bounds = self._each(-np.inf, _LEAST), self._each(np.inf, _MOST)

    def solve(self) -> Array:
        """First without the clip to 1–5, which would hide a bad start from the search."""
        tries = [self._descend(self._start(start), _FIRST_NOISE, clipped=False) for start in _STARTS]
        best = min(tries, key=lambda found: np.square(self._residuals(found, _FIRST_NOISE, False)).sum())
        for _ in range(3):
            noise = np.std(np.clip(self._scores(best), *DMOS_RANGE) - self._ratings)
            best = self._descend(best, max(float(noise), 1e-4), clipped=True)
        return best

    def _each(self, offset: float, term: tuple[float, float, float]) -> Array:
        return np.array([offset, *term * len(self._scaled)])

    def _start(self, term: tuple[float, float, float]) -> Array:
        start = self._each(0.0, term)
        start[0] = np.mean(self._ratings - self._scores(start))
        return start

    def _descend(self, start: Array, noise: float, *, clipped: bool) -> Array:
        found: Array = least_squares(
            self._residuals, start, self._slopes, self._bounds, ftol=1e-6, max_nfev=150, args=(noise, clipped)
        ).x
        return found

    def _shares(self, parameters: Array) -> Array:
        shares: Array = expit(-(parameters[2::3, None] * self._scaled + parameters[3::3, None]))
        return shares

    def _scores(self, parameters: Array) -> Array:
        """Thesis (3.62)."""
        scores: Array = parameters[0] + self._fixed + parameters[1::3] @ self._shares(parameters)
        return scores

    def _residuals(self, parameters: Array, noise: float, clipped: bool) -> Array:
        scores = self._scores(parameters)
        errors = (np.clip(scores, *DMOS_RANGE) if clipped else scores) - self._ratings
        return np.concatenate([errors, noise * (parameters - self._usual) / self._spread])

    def _slopes(self, parameters: Array, noise: float, clipped: bool) -> Array:
        shares, scores = self._shares(parameters), self._scores(parameters)
        by_beta = -parameters[1::3, None] * shares * (1 - shares)
        slopes = np.ones((len(parameters), len(scores)))
        slopes[1::3], slopes[2::3], slopes[3::3] = shares, by_beta * self._scaled, by_beta
        if clipped:
            slopes *= scores == np.clip(scores, *DMOS_RANGE)
        return np.vstack([slopes.T, np.diag(noise / self._spread)])
