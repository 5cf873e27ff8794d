"""J.247 Annex A, clause by clause, on inputs small enough to work out on paper."""

import math

import numpy as np
import pytest
from scipy.ndimage import median_filter

from framegauge.metrics.ntt.freeze_length import equivalent_freeze_length, freezes_by_window, g, inverse_g
from framegauge.metrics.ntt.mapping import hv_ratio, quality, spatial_parameters
from framegauge.metrics.ntt.registration import micro_candidates
from framegauge_gpu.reference.j247.ntt import block_motion, cross_median, edge_energies, moving_energy
from tests.support.clips import carphone
from tests.support.results import own_values
from tests.support.stills import measure_luma

CROSS = [[0, 1, 0], [1, 1, 1], [0, 1, 0]]


def stack(*frames):
    return np.array(frames, np.uint8)


def ramp(across, down):
    """Its Sobel pair is (8 × across, 8 × down) everywhere."""
    y, x = np.indices((4, 4))
    return stack(across * x + down * y)


def test_the_cross_median_removes_a_speck_and_keeps_a_line():
    line = [[0, 9, 0, 0, 0]] * 3
    assert cross_median(stack([line[0], [0, 9, 0, 7, 0], line[0]])).tolist() == [line]
    luma = carphone()[0][0]
    assert np.array_equal(cross_median(luma[None])[0], median_filter(luma, footprint=CROSS, mode="nearest"))


@pytest.mark.parametrize(
    ("slopes", "upright", "other"),
    [
        ((3, 0), 24, 0),
        ((0, 3), 24, 0),
        ((3, 4), 0, 40),
        ((2, 0), 0, 0),  # 16 is under r_min
        ((20, 1), 8 * math.sqrt(401), 0),  # 0.04996 rad is under Δθ
        ((19, 1), 0, 8 * math.sqrt(362)),  # 0.05258 rad is over it
    ],
)
def test_an_edge_is_sorted_by_its_strength_and_angle(slopes, upright, other):
    assert np.ravel(edge_energies(ramp(*slopes))) == pytest.approx([upright, other])


def test_the_hv_ratio_adds_a_half_to_both_sides():
    assert hv_ratio(24, 0) == 49


def test_block_motion_is_the_mean_squared_change_of_each_whole_block():
    now = np.zeros((1, 9, 17), np.uint8)
    now[0, :8, :8], now[0, 0, 8], now[0, 8], now[0, :, 16] = 3, 16, 99, 99
    assert block_motion(now, np.zeros_like(now)).tolist() == [[9, 4]]


def test_moving_energy_is_relative_to_the_source_and_its_spread_is_of_the_top_tenth():
    src, pvs = np.zeros((2, 1, 20))
    src[0, :3], pvs[0, :3] = (100, 10, 0), (50, 30, 4)  # MEB is 0.5, −2 and, over max(0, 1), −4
    meb, spread = moving_energy(src, pvs)
    assert meb == pytest.approx([math.sqrt(0.25 + 4 + 16) / 20])
    assert spread == pytest.approx([1.25])  # of 0.5 and −2


@pytest.mark.parametrize(("min_hv", "expected"), [(-100, 2), (-1, 0), (-0.5, 0), (0.3, 0)])
def test_the_parameters_pool_a_window(min_hv, expected):
    frames = {"psnr": [30, 40, 50], "hv": [0.9, min_hv, 0.5], "meb": [0, 1, 2], "lme": [0, 1, 5]}
    pooled = spatial_parameters(**{name: np.array(trace, float) for name, trace in frames.items()})
    assert pooled == pytest.approx({"psnr": 40, "log_min_hv": expected, "ave_meb": 1.5, "fv_lme": 2})


@pytest.mark.parametrize("length", [2, 3, 4])
def test_one_short_freeze_is_worth_its_own_length(length):
    assert g(length, length) == pytest.approx(length, abs=0.025)


def test_g_has_the_coefficients_of_table_a_1():
    at_1 = [0.03 + 1.33, 0.06 + 2.11, 0.13 + 2.83, 0.16 + 1.34, 0.18 - 5.23, 0.21 - 11.33, 0.24 - 16.37]
    assert [g(length, 1) for length in range(2, 9)] == pytest.approx(at_1)
    assert [g(length, 10) for length in range(2, 9)] == pytest.approx([3.62, 4.24, 5.19, 11.95, 11.95, 12.24, 10.87])


@pytest.mark.parametrize("length", range(2, 9))
@pytest.mark.parametrize("x", [0.01, 2, 300, 1e6])
def test_g_is_inverted(length, x):
    assert inverse_g(length, g(length, x)) == pytest.approx(x, rel=1e-9)


@pytest.mark.parametrize(
    ("lengths", "expected"),
    [
        ([], 1),
        ([5], 5),
        ([30, 9, 12], 51),
        ([0.03 * 8 + 1.99 * math.log10(8) + 1.33, 2], 0.3 + 1.99 + 1.33),  # g₂(8), then g₂(10)
        ([0.24 * 92 + 24.84 * math.log10(92) - 16.37, 8], 24 + 49.68 - 16.37),  # g₈(92), then g₈(100)
    ],
)
def test_long_freezes_add_up_and_short_ones_add_through_g(lengths, expected):
    assert equivalent_freeze_length(lengths) == pytest.approx(expected)


def test_a_freeze_counts_every_showing_and_goes_to_its_window():
    frozen = np.zeros(60, bool)
    frozen[3] = frozen[19:24] = frozen[35:] = True
    windows = [slice(0, 20), slice(20, 40), slice(40, 60)]
    assert freezes_by_window(frozen, windows) == [[2], [6, 6], [20]]


@pytest.mark.parametrize(
    ("format", "alpha", "beta", "f", "constant"),
    [
        ("vga", 3.56106 - 0.50462008 - 0.10033620 - 0.0778220, -0.00260054, -280.3824729, 2.13943898),
        ("cif", 4.2697264 - 0.42102154 - 0.09574511 - 0.0965738, -0.00904462, -58.61923757, 1.38258338),
        ("qcif", 4.4164584 - 0.61015931 - 0.13740078 - 0.0061673, -0.25422442, -1.84263528, 1.43376451),
    ],
)
def test_quality_follows_equation_a_13(format, alpha, beta, f, constant):
    parameters = {"psnr": 40, "log_min_hv": 1, "ave_meb": 0.1, "fv_lme": 5, "efl": 100}
    assert quality(parameters, format) == pytest.approx(alpha + beta - f * alpha * beta + constant, abs=1e-6)


def test_the_micro_search_looks_ahead_by_the_freeze_and_also_where_it_began():
    assert micro_candidates(10, 0, (), 8, 100).tolist() == list(range(8, 27))
    assert micro_candidates(10, 20, (70,), 8, 72).tolist() == [*range(8, 13), *range(28, 47), *range(68, 72)]


def test_a_flickering_stripe_gives_the_parameters_worked_out_by_hand(tmp_path):
    flat = np.full((16, 16), 100)
    striped = flat + 10 * (np.arange(16) < 8)  # the median leaves it alone, and no level curve can undo it
    ntt = measure_luma(tmp_path, "ntt", [flat] * 3, [flat, striped, striped])
    hv = 1 - (40 * 2 / 14 + 0.5) / 0.5  # two of fourteen columns have a gradient of 40
    meb = math.sqrt(2 * 100**2) / 4  # two of four blocks change by 10
    psnr = 10 * math.log10(255**2 / 50)
    assert ntt.traces["hv"] == pytest.approx([0, hv, hv])
    assert ntt.traces["meb"] == [None, pytest.approx(meb), 0]
    expected = {"psnr": (50 + 2 * psnr) / 3, "log_min_hv": math.log10(-hv), "ave_meb": meb / 2, "fv_lme": 0, "efl": 1}
    assert own_values(ntt) == pytest.approx({**expected, "worst_window": ntt.score})
    assert ntt.score == pytest.approx(quality(expected, "qcif"))
