import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize

from framegauge.stats.cubic import fit_cubic

RANDOM = np.random.default_rng(8)
X = np.linspace(20, 50, 40)
AWKWARD = {
    "a hump": (X, -((X - 38) ** 2)),
    "a dip in the middle": (X, (X - 35) ** 3 - 120 * (X - 35)),
    "a step": (X, np.where(X > 45, 5.0, 1.0)),
    "level at both ends": (X, 1 + 4 / (1 + np.exp(35 - X))),
    "noise": (X, RANDOM.normal(size=40)),
    "a score far out": (np.append(X, 1000), np.append(X, 50)),
    "scores crowded under 1": (1 - 10 ** -RANDOM.uniform(6, 8, 40), RANDOM.uniform(1, 5, 40)),
    "two distinct scores": (np.repeat([0.0, 100.0], 5), RANDOM.uniform(1, 5, 10)),
    "three distinct scores": (np.repeat([1.0, 2.0, 3.0], 3), np.repeat([1.0, 4.0, 3.0], 3)),
}


def assert_monotone(cubic, y):
    steps = np.diff(cubic.at(np.linspace(cubic.low, cubic.high, 2001)))
    assert (steps if cubic.increasing else -steps).min() >= -1e-9 * np.ptp(y)


def least_squares_by_scipy(x, y):
    """A general solver, with the slope constrained at 200 points."""
    powers, grid = np.vander((x - x.min()) / np.ptp(x), 4, increasing=True), np.linspace(0, 1, 200)
    slopes = np.column_stack([0 * grid, 1 + 0 * grid, 2 * grid, 3 * grid**2])
    y = (y - y.mean()) / y.std()
    return min(
        optimize.minimize(
            lambda c: np.mean((powers @ c - y) ** 2),
            np.zeros(4),
            method="SLSQP",
            constraints=optimize.LinearConstraint(sign * slopes, 0),
            options={"ftol": 1e-13, "maxiter": 500},
        ).fun
        for sign in (1, -1)
    )


@pytest.mark.parametrize("case", AWKWARD)
def test_the_fit_is_monotone_on_awkward_data_and_no_monotone_cubic_is_closer(case):
    x, y = AWKWARD[case]
    cubic = fit_cubic(x, y)
    assert_monotone(cubic, y)
    assert np.mean((cubic.at(x) - y) ** 2) / y.var() == pytest.approx(least_squares_by_scipy(x, y), abs=1e-4)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 100)), min_size=5, max_size=12))
def test_any_points_get_the_closest_monotone_cubic(points):
    x, y = np.array(points, float).T
    assume(np.ptp(x) > 0 and np.ptp(y) > 0)
    cubic = fit_cubic(x, y)
    assert_monotone(cubic, y)
    assert np.mean((cubic.at(x) - y) ** 2) / y.var() <= least_squares_by_scipy(x, y) + 1e-4


@pytest.mark.parametrize("sign", [1, -1])
def test_where_the_free_fit_is_monotone_it_is_numpys(sign):
    y = sign * (np.log(X) + np.random.default_rng(1).normal(0, 0.01, len(X)))
    cubic = fit_cubic(X, y)
    assert cubic.increasing == (sign > 0)
    np.testing.assert_allclose(cubic.at(X), np.polyval(np.polyfit(X, y, 3), X), atol=1e-9)


def test_the_curve_is_level_beyond_the_scores_that_it_saw():
    assert fit_cubic(X, X / 10).at([-1000, 1000]) == pytest.approx([2, 5])
