import math

import numpy as np
import pytest
from scipy import stats

from framegauge.stats import agreement
from framegauge.stats.agreement import Estimate


def bounds(estimate):
    return estimate.value, estimate.low, estimate.high


def estimate(value, n):
    return Estimate(value, value, value, n)


def test_correlations_are_scipys_with_tied_ranks_too():
    random = np.random.default_rng(2)
    x = random.integers(0, 12, 152).astype(float)
    y = np.round(x + random.normal(0, 3, 152))
    expected = stats.pearsonr(x, y)
    assert bounds(agreement.pearson(x, y)) == pytest.approx((expected[0], *expected.confidence_interval()), abs=1e-5)
    assert agreement.spearman(x, y) == pytest.approx(stats.spearmanr(x, y)[0], abs=1e-12)


def test_pearson_of_five_points_on_paper():
    # r = 8 / √(10 × 10); z = ½ ln 9; t for 4 degrees of freedom is 2.776; σ = 1 / √2.
    found = agreement.pearson(np.array([1.0, 2, 3, 4, 5]), np.array([2.0, 1, 4, 3, 5]))
    assert bounds(found) == pytest.approx((0.8, -0.6987, 0.9956), abs=2e-4)


def test_a_perfect_or_a_constant_prediction_has_finite_figures():
    x = np.arange(8.0)
    assert bounds(agreement.pearson(x, 2 * x)) == pytest.approx((1, 1, 1))
    assert agreement.pearson(x, 0 * x).value == 0
    assert bounds(agreement.pearson(x[:3], x[:3])) == pytest.approx((1, -1, 1))


def test_rmse_on_paper_divides_by_what_the_fit_leaves():
    # 14 errors of ½, and 10 degrees of freedom, for which the tables give χ² as 20.483 and 3.247.
    expected = math.sqrt(3.5 / 10), math.sqrt(3.5 / 20.483), math.sqrt(3.5 / 3.247)
    assert bounds(agreement.rmse(np.array([0.5, -0.5] * 7), 4)) == pytest.approx(expected, abs=1e-4)


def test_rmse_has_scipys_chi_squared_interval():
    errors = np.random.default_rng(3).normal(0, 0.6, 152)
    found = agreement.rmse(errors, 4)
    assert (found.high, found.low) == pytest.approx(np.sqrt(errors @ errors / stats.chi2.interval(0.95, 148)))


def test_students_t_serves_below_30_samples():
    assert agreement.k95(24) == pytest.approx(2.069, abs=5e-4)  # J.247's own example
    assert agreement.k95(29) == pytest.approx(stats.t.ppf(0.975, 28))
    assert agreement.k95(30) == 1.96


def test_outlier_ratio_on_paper():
    # 20 of 100 lie beyond; an error equal to the interval does not. σ = √(0.2 × 0.8 / 100) = 0.04.
    errors = np.array([0.31] * 10 + [-0.31] * 10 + [0.3] * 80 + [9])
    intervals = np.array([0.3] * 100 + [np.nan])
    assert bounds(agreement.outlier_ratio(errors, intervals)) == pytest.approx((0.2, 0.1216, 0.2784))
    assert agreement.outlier_ratio(errors, intervals * np.nan) is None


def test_correlations_tie_up_to_fishers_limit():
    # z(0.9) = 1.4722, less 1.96 × √(2 / 100), is 1.1950, whose r is 0.8321.
    assert agreement.pearson_tied(estimate(0.9, 103), estimate(0.833, 103))
    assert not agreement.pearson_tied(estimate(0.9, 103), estimate(0.831, 103))


def test_rmses_tie_up_to_the_f_distributions_limit():
    limit = math.sqrt(stats.f.ppf(0.95, 56, 148))
    assert agreement.rmse_tied(estimate(0.5, 152), estimate(0.5 * limit * 0.999, 60), 4)
    assert not agreement.rmse_tied(estimate(0.5, 152), estimate(0.5 * limit * 1.001, 60), 4)


def test_outlier_ratios_tie_where_scipys_test_of_two_proportions_finds_no_difference():
    for count in range(40, 70):
        same = stats.chi2_contingency([[40, 60], [count, 100 - count]], correction=False).pvalue > 0.05
        assert agreement.outlier_ratio_tied(estimate(0.4, 100), estimate(count / 100, 100)) == same
