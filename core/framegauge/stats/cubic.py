"""The best cubic that is monotone over the data's range (J.247 Appendix II; OPVQ thesis §4.1.3).

Least squares gives what VQEG's two steps give, the highest correlation and then the lowest RMSE, since a monotone
cubic stays one when it is scaled and shifted. The problem is convex, and is solved exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial, polynomial
from numpy.typing import ArrayLike

from framegauge_gpu import Array

PARAMETERS = 4
# In powers of u: the cubics whose slopes are (1 − u)², u(1 − u) and u², which are nowhere negative from 0 to 1.
_RISING = np.array([[0, 1, -1, 1 / 3], [0, 0, 1 / 2, -1 / 3], [0, 0, 0, 1 / 3]])


@dataclass(frozen=True)
class Cubic:
    """c₀ + c₁u + c₂u² + c₃u³, where u runs from 0 at `low` to 1 at `high`. It is level beyond them."""

    low: float
    high: float
    coefficients: tuple[float, float, float, float]
    increasing: bool

    def at(self, score: ArrayLike) -> Array:
        u = (np.clip(score, self.low, self.high) - self.low) / (self.high - self.low)
        fitted: Array = polynomial.polyval(u, self.coefficients)
        return fitted


def fit_cubic(objective: Array, subjective: Array) -> Cubic:
    """Rising or falling, whichever fits better. `objective` must not be constant."""
    low, high = float(objective.min()), float(objective.max())
    powers = polynomial.polyvander((objective - low) / (high - low), 3)
    centred, mean = powers - powers.mean(axis=0), subjective.mean()
    target = subjective - mean
    candidates = [(sign, sign * shape) for sign in (1, -1) for shape in _rising_shapes(centred, sign * target)]
    sign, shape = min(candidates, key=lambda candidate: np.square(centred @ candidate[1] - target).sum())
    _, c1, c2, c3 = shape.tolist()
    return Cubic(low, high, (float(mean - powers.mean(axis=0)[1:] @ shape[1:]), c1, c2, c3), sign > 0)


def least_slope(coefficients: ArrayLike) -> float:
    """For u from 0 to 1."""
    _, c1, c2, c3 = np.asarray(coefficients).tolist()
    turning = min(max(-c2 / (3 * c3), 0), 1) if c3 else 0
    return float(min(c1 + 2 * c2 * u + 3 * c3 * u**2 for u in (0, turning, 1)))


def _rising_shapes(centred: Array, target: Array) -> Iterator[Array]:
    """The best is the free fit, or else its slope touches zero: at an end, or at one level point."""
    from scipy.optimize import nnls

    free = np.linalg.lstsq(centred, target, rcond=1e-10)[0]
    if least_slope(free) >= 0:
        yield free
    yield nnls(centred @ _RISING.T, target, maxiter=100)[0] @ _RISING
    for level in _level_points(centred, target):
        shape = np.array([0, 3 * level**2, -3 * level, 1])  # (u − level)³
        curve = centred @ shape
        yield max(curve @ target / (curve @ curve), 0) * shape


def _level_points(centred: Array, target: Array) -> Array:
    """Each s at which the correlation of (u − s)³ with `target` may peak."""
    by_power_of_s = centred[:, :0:-1] * (1, -3, 3)
    covariance = Polynomial(target @ by_power_of_s)
    gram = by_power_of_s.T @ by_power_of_s
    variance = Polynomial([np.fliplr(gram).trace(2 - power) for power in range(5)])
    slope = 2 * covariance.deriv() * variance - covariance * variance.deriv()
    roots = Polynomial(slope.coef[:5]).trim(1e-14 * np.abs(slope.coef).max()).roots()  # s⁵ cancels
    points: Array = np.clip(np.real(roots), 0, 1)
    return points
