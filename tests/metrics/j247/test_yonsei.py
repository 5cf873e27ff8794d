"""J.247 Annex D, clause by clause, on inputs small enough to work out on paper."""

import math

import numpy as np
import pytest

from framegauge.metrics._j247.frames import View
from framegauge.metrics.yonsei.mapping import edge_rule, estimated_rate, frozen_epsnr, hv_features, without_rate_bias
from framegauge.metrics.yonsei.registration import window_matches
from framegauge_gpu.reference.j247.yonsei import SHIFTS, edge_mask, edge_mse, edge_sample, hv_changes, sample_errors
from tests.support.results import own_values
from tests.support.stills import measure_luma


def columns(*levels, rows=3):
    """Its Sobel magnitude at a column is 4 × the difference of the two beside it."""
    return np.tile(np.array(levels, np.uint8), (1, rows, 1))


STEPS = columns(0, 0, 50, 50, 60, 60, 60)  # the middle area's magnitudes are 200, 200, 40, 40, 0


@pytest.mark.parametrize(("least", "mask"), [(1, [1, 1, 0, 0, 0]), (3, [1, 1, 1, 1, 0]), (5, [1] * 5), (99, [1] * 5)])
def test_the_edge_threshold_falls_until_there_are_enough_pixels(least, mask):
    assert edge_mask(STEPS, 1, least).tolist() == [[mask]]


@pytest.mark.parametrize(
    ("view", "middle", "at_25", "at_30"),
    [
        ((176, 144, "qcif"), (168, 136), 111, 92),
        ((352, 288, "cif"), (338, 274), 264, 170),
        ((640, 480, "vga"), (614, 454), 379, 316),
    ],
)
def test_the_middle_area_and_the_count_are_those_of_table_d_1(view, middle, at_25, at_30):
    for fps, least in ((25, at_25), (27.4, at_25), (27.5, at_30), (30, at_30)):
        border, count = edge_rule(View(*view, notes=()), fps)
        assert ((view[0] - 2 * border, view[1] - 2 * border), count) == (middle, least)


def test_only_the_error_at_edges_counts():
    pvs = columns(99, 3, 46, 99, 99, 99, 99)
    assert edge_mse(STEPS, pvs, edge_mask(STEPS, 1, 1), 1) == [(9 + 16) / 2]


def test_frozen_frames_multiply_the_error_and_epsnr_stops_at_50():
    assert frozen_epsnr(65.025, 100, 0) == pytest.approx(30)
    assert frozen_epsnr(65.025, 100, 90) == pytest.approx(20)
    assert frozen_epsnr(65.025, 100, 100) == pytest.approx(10)
    assert frozen_epsnr(0, 100, 0) == 50


@pytest.mark.parametrize(("pattern", "efps"), [("......", 30), (".x.x.x", 15), (".xx.xx.", 10), ("...xxxx..", 30)])
def test_the_rate_is_that_of_the_commonest_repeat(pattern, efps):
    assert estimated_rate(np.array([mark == "x" for mark in pattern]), 30) == efps


@pytest.mark.parametrize(
    ("format", "efps", "epsnr", "expected"),
    [
        ("vga", 29.97, 45, 45 - 3.128),
        ("vga", 35, 45, 45 - 3.128),
        ("vga", 25, 45, 45 - 3.766),
        ("vga", 29.97, 37, 37),  # at or under β
        ("vga", 29.97, 39, 38),  # never below β
        ("vga", 12.5, 45, 45),  # in no row
        ("vga", 60, 45, 45),
        ("cif", 3, 45, 45 - 9.276),
        ("cif", 5, 45, 45 - 8.6945),
        ("cif", 30, 50, 44),
        ("qcif", 12, 50, 50),
        ("qcif", 12.5, 50, 50 - 3.960),
    ],
)
def test_the_rate_bias_is_that_of_tables_d_2_to_d_4(format, efps, epsnr, expected):
    assert without_rate_bias(epsnr, efps, format) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("format", "rates", "betas", "alphas"),
    [
        (
            "qcif",
            (3, 3.1, 6.1, 9.1, 12.5, 21, 29.5),
            (20, 28, 22, 41, 41, 38, 42),
            (-5.457, -4.129, -4.401, -4.868, -3.960, -3.448, -4.448),
        ),
        (
            "cif",
            (3, 3.1, 6.1, 9.1, 11.3, 14.5, 21, 29.5),
            (20, 29, 20, 38, 38, 39, 38, 44),
            (-9.276, -8.6945, -4.202, -6.550, -2.928, -3.804, -4.223, -9.234),
        ),
        ("vga", (6, 9.5, 14.5, 21, 29.5), (26, 32, 36, 38, 38), (-5.715, -5.016, -4.105, -3.766, -3.128)),
    ],
)
def test_every_row_of_the_tables_has_its_printed_beta_and_alpha(format, rates, betas, alphas):
    for efps, beta, alpha in zip(rates, betas, alphas, strict=True):
        assert without_rate_bias(beta + 1, efps, format) == beta
        assert without_rate_bias(60, efps, format) == pytest.approx(60 + alpha)


@pytest.mark.parametrize(
    ("pvs", "blocking", "blur"),
    [
        (columns(0, 0, 60, 60, 160, 160, 160), 40, 0),  # 200 to 240; the new edge is not at one of the SRC's
        (columns(0, 10, 40, 55, 60, 60, 60), 0, 30),  # 200 to 160 and to 180
        (columns(0, 20, 25, 30, 60, 60, 60), 0, 200),  # under r_min, HV is 0
        (STEPS + np.array([[0], [6], [12]], np.uint8), 0, 200),  # turned by 0.236 rad, over Δθ
        (STEPS + np.array([[0], [5], [10]], np.uint8), math.hypot(200, 40) - 200, 0),  # by 0.197 rad
    ],
)
def test_blocking_and_blur_are_the_mean_rise_and_fall_of_hv(pvs, blocking, blur):
    assert hv_features(hv_changes(STEPS, pvs, 1)[0]) == pytest.approx((blocking, blur))


def test_a_sample_of_edge_pixels_finds_its_frame_and_shift():
    src = np.concatenate([columns(0, 0, 50, 50, 50, 50), columns(0, 0, 0, 90, 90, 90)])
    places, lumas = edge_sample(src, edge_mask(src, 1, 1), 1, 2)
    assert (places.tolist(), lumas.tolist()) == ([[7, 8], [8, 9]], [[0, 50], [0, 90]])
    errors = sample_errors(columns(0, 0, 90, 90, 90, 90), places, lumas, np.array([[0, 1]]))[0]
    assert errors[:, SHIFTS.index((0, 0))].tolist() == [40**2, 90**2]
    assert errors[1, SHIFTS.index((1, 0))] == 0


def test_a_window_outvotes_a_stray_frame_which_may_still_move_by_one():
    errors = np.full((7, 7), 10)
    errors[:, 1] = 5
    errors[2, 6] = errors[4, 2] = 0
    assert window_matches(errors, np.ones(7, bool), half=2).tolist() == [1, 1, 1, 1, 2, 1, 1]


def test_repeated_frames_have_no_vote():
    errors = np.array([[9, 9, 9, 9, 5]] + [[0, 9, 9, 9, 9]] * 4)
    assert window_matches(errors, np.arange(5) == 0, half=2)[0] == 4


def test_a_softened_edge_gives_the_rating_worked_out_by_hand(tmp_path):
    src = columns(*[50] * 32, *[150] * 32, rows=64)[0]  # 2 × 56 edge pixels in the middle area
    pvs = columns(*[50] * 31, 60, 140, *[150] * 31, rows=64)[0]
    yonsei = measure_luma(tmp_path, "yonsei", [src], [pvs])
    epsnr = 10 * math.log10(255**2 / 10**2)
    expected = {"epsnr": epsnr, "epsnr_final": epsnr, "blocking": 0, "blur": 400 - 360, "frozen": 0, "efps": 30}
    assert own_values(yonsei) == pytest.approx({**expected, "worst_window": yonsei.score})
    assert yonsei.score == pytest.approx(epsnr - 40 / 14)
