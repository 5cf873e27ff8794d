import bjontegaard
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from framegauge.codecs.curves.bjontegaard import CurvePoint, compare_curves, compare_encoders, convex_hull

RATES, QUALITIES = [500, 1000, 2000, 4000], [32, 35, 37.5, 39]


def curve(rates=RATES, qualities=QUALITIES, size=None):
    return [
        CurvePoint(row, rate, quality, size) for row, (rate, quality) in enumerate(zip(rates, qualities, strict=True))
    ]


def scaled(factor):
    return curve([rate * factor for rate in RATES])


def random_curve(random):
    count = random.integers(3, 8)
    return 100 * np.cumprod(random.uniform(1.3, 2, count)), 30 + np.cumsum(random.uniform(1.1, 3, count))


@given(st.integers(0, 2**32))
def test_both_deltas_agree_with_the_bjontegaard_package(seed):
    random = np.random.default_rng(seed)
    anchor, test = random_curve(random), random_curve(random)
    delta = compare_curves(curve(*anchor)[::-1], curve(*test), higher_is_better=True)
    settings = {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    assert delta.bd_rate_percent == pytest.approx(bjontegaard.bd_rate(*anchor, *test, **settings), abs=1e-9)
    assert delta.bd_quality == pytest.approx(bjontegaard.bd_psnr(*anchor, *test, **settings), abs=1e-9)


def test_a_fifth_fewer_bits_is_minus_twenty_percent():
    delta = compare_curves(curve(), scaled(0.8), higher_is_better=True)
    assert (delta.bd_rate_percent, delta.overlap, delta.reason) == (pytest.approx(-20), 1, None)


def test_where_lower_is_better_the_quality_delta_keeps_the_metrics_own_sign():
    anchor, test = curve([10, 100, 1000], [9, 6, 3]), curve([10, 100, 1000], [8, 5, 2])
    delta = compare_curves(anchor, test, higher_is_better=False)
    assert delta.bd_quality == pytest.approx(-1)
    assert delta.bd_rate_percent == pytest.approx(100 * (10 ** (-1 / 3) - 1))
    assert "only 3 points" in delta.notes[0]


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (curve(qualities=[40, 41, 42, 43]), "do not overlap in quality"),
        (curve(qualities=[32, 35, 34, 39]), "does not improve with rate: 35 at 1000, then 34 at 2000"),
        (curve(qualities=[32, 35, 39, 39]), "does not improve with rate"),
        (curve([500, 500, 2000, 4000]), "does not improve with rate"),
        (curve([500], [33]), "has only one point"),
    ],
)
def test_a_curve_that_cannot_be_compared_gives_the_reason(test, reason):
    delta = compare_curves(curve(), test, higher_is_better=True)
    assert delta.bd_rate_percent is None
    assert reason in delta.reason


def test_curves_that_share_no_rate_still_have_a_bd_rate():
    delta = compare_curves(curve(), scaled(10), higher_is_better=True)
    assert (delta.bd_rate_percent, delta.bd_quality) == (pytest.approx(900), None)


@given(st.integers(0, 2**32), st.booleans())
def test_the_hull_is_the_rising_side_of_qhulls(seed, higher_is_better):
    points = np.random.default_rng(seed).uniform(1, 100, (12, 2))
    corners = [[points[:, 0].min(), 0], [200, 0], [200, points[:, 1].max()]]
    expected = sorted((i for i in ConvexHull([*points, *corners]).vertices if i < 12), key=lambda i: points[i, 0])
    qualities = points[:, 1] * (1 if higher_is_better else -1)
    assert [p.row for p in convex_hull(curve(points[:, 0], qualities), higher_is_better=higher_is_better)] == expected


def test_a_ladder_counts_by_its_hull():
    ladder = curve([400, 800, 1700], [32, 35, 35.5], "360p") + curve([850, 1600, 3200], [33, 37.5, 39], "720p")
    assert compare_curves(curve(), ladder, higher_is_better=True).bd_rate_percent == pytest.approx(-20)


def test_overall_is_the_mean_of_the_clips_and_names_those_left_out():
    curves = {"old": {"a": curve(), "b": curve(), "c": curve()}, "new": {"a": scaled(0.8), "b": scaled(0.5)}}
    [(encoder, overall)] = compare_encoders(curves, "old", higher_is_better=True).items()
    assert (encoder, overall.bd_rate_percent, overall.reason) == ("new", pytest.approx(-35), None)
    assert overall.notes == ["left out of a mean, c: the encoder's curve has no points"]
