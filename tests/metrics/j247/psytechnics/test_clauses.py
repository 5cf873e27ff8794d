"""Annex C's arithmetic on the host, on inputs small enough to work out on paper."""

import math

import numpy as np
import pytest

from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.repeats import held
from framegauge.metrics.psytechnics import spatial, temporal
from framegauge.metrics.psytechnics.features import Features, StaticFrames, block_side
from framegauge.metrics.psytechnics.mapping import dmos, stale_ceiling
from framegauge.metrics.psytechnics.matching import confident_matches, extend_to_ends, fill_gaps, running_on
from framegauge.metrics.psytechnics.offsets import History, margins

QCIF, CIF, VGA = View(176, 144, "qcif", ()), View(352, 288, "cif", ()), View(640, 480, "vga", ())
FLAT = [5, 5, 5]


def flags(text):
    return np.array([mark == "x" for mark in text])


def correlation(first, second):
    return Features.of(np.array([first])).correlation(Features.of(np.array([second]))).item()


def test_blocks_and_margins_are_those_of_tables_c1_and_c3():
    assert [block_side(view) for view in (QCIF, CIF, VGA, View(1280, 960, "vga", ()))] == [4, 8, 8, 16]
    assert [margins(view) for view in (QCIF, CIF, VGA)] == [(7, 5), (15, 10), (27, 17)]


def test_correlation_is_averaged_over_the_planes_that_are_not_flat():
    ramp = [1, 2, 3]
    assert correlation([ramp, ramp, ramp], [[2, 4, 6], [3, 2, 1], [1, 3, 2]]) == pytest.approx((1 - 1 + 0.5) / 3)
    assert correlation([ramp, FLAT, ramp], [[1, 3, 2], ramp, FLAT]) == pytest.approx(0.5)
    assert correlation([FLAT] * 3, [FLAT] * 3) == 1
    assert correlation([FLAT] * 3, [ramp] * 3) == 0


def test_slow_motion_is_static_only_until_it_has_left_the_start_of_its_run():
    # Each frame turns by 0.03 radians: cos 0.03 = 0.99955 and cos 0.06 = 0.9982.
    turning = [
        [[x, -x, y, -y]] for x, y in 1e4 * np.array([[math.cos(0.03 * n), math.sin(0.03 * n)] for n in range(7)])
    ]
    static = StaticFrames()
    static.extend(Features.of(np.round(turning)))
    assert np.array_equal(static.flags, flags(".xx.xx."))


@pytest.mark.parametrize(("agreeing", "matched"), [(8, 8), (7, 0)])
def test_eight_of_ten_frames_must_share_a_delay(agreeing, matched):
    best = np.array([*range(5, 5 + agreeing), *[0] * (10 - agreeing)])
    none = flags("." * 10)
    assert confident_matches(best, none, none).tolist() == [*range(5, 5 + matched), *[-1] * (10 - matched)]


def test_static_frames_are_left_out_of_a_subset_and_blank_ones_have_no_vote():
    best, none = np.arange(13), flags("." * 13)
    assert confident_matches(best, flags("..xxx........"), none).tolist() == [0, 1, -1, -1, -1, *range(5, 13)]
    assert set(confident_matches(best, none, flags("....xxx......"))) == {-1}


@pytest.mark.parametrize(
    ("matches", "filled"),
    [
        ([3, -1, -1, -1, 7], [3, 4, 5, 6, 7]),
        ([3, -1, -1, -1, 9], [3, 6, 7, 8, 9]),
        ([3, -1, -1, -1, 5], [3, 3, 3, 4, 5]),
        ([8, -1, -1, -1, 2], [8, 8, 9, 9, 2]),
    ],
    ids=["same delay", "drop", "stall", "rewind"],
)
def test_gaps_are_filled_from_the_matches_around_them(matches, filled):
    assert fill_gaps(np.array(matches), flags(".x..."), 10).tolist() == filled


@pytest.mark.parametrize(
    ("shown", "src"),
    [
        ([2, 3, 3, 3, 6, 7], [2, 3, 4, 5, 6, 7]),
        ([2, 3, 3, 3, 4, 5], [2, 3, 3, 3, 4, 5]),
        ([2, 3, 3, 3, 5, 6], [2, 3, 3, 4, 5, 6]),
        ([4, 5, 5, 5, 5, 5], [4, 5, 6, 7, 7, 7]),
    ],
    ids=["skip", "stall", "both", "to the end"],
)
def test_the_src_runs_on_under_a_freeze_as_far_as_the_pvs_then_skips(shown, src):
    assert running_on(np.array(shown), 8).tolist() == src


def test_a_picture_is_stale_from_a_tenth_of_a_second():
    assert np.array_equal(temporal.stale(flags(".xx.xxxx."), 25), flags("......xx."))


def test_the_stale_ceiling_falls_from_the_pictures_rating_to_1():
    assert [stale_ceiling(4, share) for share in (0.2, 0.6, 1)] == pytest.approx([4, 2.5, 1])


def test_the_ends_keep_their_delay_while_there_is_a_picture_on_both_sides():
    assert extend_to_ends(np.array([-1, -1, 4, 5, -1, -1]), flags("x....."), 7).tolist() == [-1, 3, 4, 5, 6, -1]


@pytest.mark.parametrize(("common", "settled"), [(5, None), (6, None), (7, (1, 0))])
def test_an_offset_settles_when_it_is_over_one_and_a_half_times_as_common_as_the_next(common, settled):
    history = History()
    for index in range(10):
        assert history.settled is None
        history.add(1, (1, 0) if index < common else (0, 0))
    assert history.settled == settled


def test_the_history_keeps_the_ten_least_errors():
    history = History()
    for error, offset in [(9, (0, 0))] * 10 + [(1, (2, 2))] * 7 + [(20, (3, 3))] * 10:
        history.add(error, offset)
    assert history.settled == (2, 2)


def test_pyramid_snr_has_the_quadrants_peak_and_stops_at_the_value_for_no_error():
    assert spatial.pyramid_snr(np.array([26.01, 1e-30, 0]), (2, 1)) == pytest.approx(
        [40, *[10 * math.log10(510**2 * 396)] * 2]
    )
    assert spatial.pyramid_snr(np.array([104.04]), (1, 3)) == pytest.approx([40])


def test_blur_weighs_the_coefficients_that_fewer_than_a_tenth_of_the_blocks_have():
    histograms = np.full((4, 8, 8), 10)
    histograms[:, 0, 0] = 100
    histograms[1, 7, 7] = histograms[1, 0, 7] = 9  # (149 + 19) / 64 = 2.6
    histograms[2].flat[1:] = histograms[3] = 0  # flat, and black: (6410 − 149) / 64 = 97.8
    assert spatial.blurriness(histograms).tolist() == [0, 3, 98, 98]


def test_complexity_is_the_percentage_of_both_directions():
    assert spatial.spatial_complexity(np.array([143 * 175])) == [50]


def test_block_distortion_pools_as_mean_and_deviation_and_the_rest_as_means():
    pooled = spatial.pool_frames({name: np.array([1.0, 7.0]) for name in spatial.NAMES})
    assert pooled == dict.fromkeys(spatial.NAMES, 4) | {"block_dist": math.hypot(4, 3)}


def test_skip_flags_run_from_the_first_matched_frame_to_the_last():
    src = np.array([2, 3, 3, 6, 7])
    dropped = temporal.dropped_frames(src)
    assert np.array_equal(temporal.dropped_in(slice(0, 5), src, dropped), flags("..xx.."))
    assert np.array_equal(temporal.dropped_in(slice(0, 3), src, dropped), flags("..xx"))
    assert temporal.dropped_before(src, dropped).tolist() == [0, 0, 0, 2, 0]


def test_the_skip_rating_is_the_cubic_of_the_bounded_deviation():
    assert temporal.skip_rating(flags("x.x.")) == pytest.approx(-0.00385225 + 0.1058025 - 0.9749 + 5.4698)
    assert temporal.skip_rating(flags("....")) == pytest.approx(-0.0011146 + 0.0462833 - 0.6447989 + 5.4698)


def test_a_gap_in_a_still_scene_is_neither_a_freeze_nor_a_drop():
    shown, static = np.array([0, 0, 2, 2, 4, 4, 5]), flags(".xxx.xx")
    frozen = temporal.without_still_scenes(held(shown), running_on(shown, 6), static)
    dropped = temporal.without_still_gaps(temporal.dropped_frames(shown), shown, static, frozen)
    assert np.array_equal(frozen, flags("...x.x."))
    assert np.array_equal(dropped, flags("...x.."))


def test_t1_is_the_worst_bin_of_figure_c12():
    # In 8 s, five freezes of 400 ms: F1(5) = 4.00070, F2(25) = −0.132249 and F3(25) = 0.842424.
    # One of 800 ms: F1(10) = 3.65305, F2(10) = −0.095499 and F3(10) = 0.670224.
    assert temporal.freeze_rating([10] * 5, 200) == pytest.approx(1 / (0.842424 - 0.132249 * 4.00070), rel=1e-4)
    assert temporal.freeze_rating([10] * 5 + [20], 200) == pytest.approx(1 / (0.670224 - 0.095499 * 3.65305), rel=1e-4)


def test_t1_stays_between_1_and_5():
    assert temporal.freeze_rating([], 200) == 5
    assert temporal.freeze_rating([900], 200) == 1
    assert temporal.bin_rating(0.01, 90) == 5  # a denominator of 0.02


def test_a_freeze_goes_whole_to_its_window_and_to_any_that_it_fills():
    windows = [slice(start, start + 4) for start in range(0, 20, 4)]
    assert temporal.freezes_by_window(flags(".x.xxx.xxxxxxxxxx..."), windows) == [[1], [3], [10], [10], []]


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("qcif", 17.97505 - 14.786585 - 0.214558 - 0.182121 - 0.00862422 + 0.260074 + 0.503365 + 0.626476 - 0.657666),
        ("cif", 4.32658 + 2.8384565 - 0.187902 - 0.0286291 - 0.0128058 + 0.640564 + 0.92725 + 0.708776 - 6.00357),
        ("vga", 15.50825 - 11.559295 - 0.537116 - 0.0312647 - 0.0358783 + 0.1498208 + 0.75233 + 1.461876 - 2.70389),
    ],
)
def test_dmos_is_the_weighted_sum_of_tables_c5_to_c7_clipped(format, expected):
    indicators = {"pyr_snr1": 50, "pyr_snr2": 55, "edge_error": 0.1, "blur": 10, "block_dist": 10}
    indicators |= {"spatial_comp": 20, "t1": 5, "skip": 4}
    assert dmos(format, indicators) == pytest.approx(expected)
    assert dmos(format, indicators | {"pyr_snr1": 90}) == 5
    assert dmos(format, indicators | {"edge_error": 1.4}) == 1
