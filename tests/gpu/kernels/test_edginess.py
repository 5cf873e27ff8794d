"""J.247 B.1.3 and B.1.8 to B.1.10, on pictures that can be worked out on paper."""

import math

import numpy as np
import pytest

from framegauge_gpu import get_backend
from framegauge_gpu.reference.j247.edginess import chroma_edginess_change, edginess, luma_edginess_change, motion_change
from framegauge_gpu.reference.j247.levels import apply_curve, level_counts
from framegauge_gpu.reference.j247.pevq_registration import NUDGES, nudge, nudge_errors, spatial_aspects

WIDTH, HEIGHT, BORDER = 48, 12, 3


@pytest.fixture(params=["numpy", "numba"])
def run(request):
    return get_backend(request.param).run


def flat(level):
    return np.full((1, HEIGHT, WIDTH), level, np.uint8)


def stripes(low, high):
    """Two columns of each level in turn. The 5-tap gradient is half their difference everywhere."""
    return np.tile(np.array([low, low, high, high], np.uint8), (1, HEIGHT, WIDTH // 4))


def test_a_step_spreads_over_the_five_taps_and_the_maximum():
    step = np.tile(np.array([0] * 7 + [10] * 7, np.uint8), (1, 5, 1))
    # The gradients are 0, 0, 0, 5, 10, 10, 5, 0, 0, 0.
    assert edginess(step, 2).tolist() == [[[0, 0, 5, 10, 10, 10, 10, 5, 0, 0]]]


def test_both_gradients_add_as_squares():
    y, x = np.indices((7, 7))
    assert edginess((3 * x + 4 * y).astype(np.uint8)[np.newaxis], 2) == pytest.approx(math.hypot(9, 12))


def test_gradients_read_the_border_but_the_maximum_does_not():
    picture = np.zeros((1, 7, 10), np.uint8)
    picture[..., :2] = 20
    # Column 2, in the border, has a gradient of 20. Column 3 has 10.
    assert edginess(picture, 3).tolist() == [[[10, 10, 0, 0]]]


@pytest.mark.parametrize(
    ("src", "pvs", "expected"),
    [
        (flat(100), stripes(90, 110), 80 * 10 / (0 + 80 + 10)),
        (stripes(90, 110), flat(100), 80 * 10 / (10 + 80 + 10)),
        (flat(200), stripes(90, 110), 80 * 10 / (0 + 80 + 100)),
        (flat(100), stripes(0, 200), 40),
        (stripes(90, 110), stripes(90, 110), 0),
    ],
    ids=["added", "lost", "masked by brightness", "clipped from 44.4", "equal"],
)
def test_luma_change_is_relative_to_edginess_and_brightness(run, src, pvs, expected):
    assert run(luma_edginess_change, src, pvs, BORDER) == pytest.approx([expected], rel=1e-5, abs=0)


def test_luma_change_is_an_l5_norm_under_a_sine_counted_from_zero(run):
    pvs = flat(100)
    pvs[..., 1] = 180  # outside the crop, but its first two columns get an edginess of 40
    weights = [math.sin(math.pi * column / 42) for column in range(42)]
    expected = 40 * (weights[1] / sum(weights)) ** 0.2
    assert run(luma_edginess_change, flat(100), pvs, BORDER) == pytest.approx([expected], rel=1e-5)


@pytest.mark.parametrize(
    ("src", "pvs", "expected"),
    [
        ((flat(128), flat(128)), (stripes(118, 138), flat(128)), 400 / (40 + 0.8 * 10) / 2),
        ((flat(158), flat(168)), (stripes(118, 138), flat(128)), 400 / (40 + 0.8 * 50) / 2),
        ((flat(128), stripes(118, 138)), (stripes(118, 138), flat(128)), (400 / 48 + 400 / 58) / 2),
    ],
    ids=["added to Cb", "masked by saturation", "added and lost do not cancel"],
)
def test_chroma_change_is_relative_to_edginess_and_saturation(run, src, pvs, expected):
    change = run(chroma_edginess_change, *src, *pvs, 1, 1, (WIDTH, HEIGHT), BORDER)
    assert change == pytest.approx([expected], rel=1e-5)


def test_subsampled_chroma_is_measured_as_if_repeated(run):
    grey, halved = flat(128)[:, ::2, ::2].copy(), stripes(118, 138)[:, ::2, ::2].copy()
    change = run(chroma_edginess_change, grey, grey, halved, grey, 2, 2, (WIDTH, HEIGHT), BORDER)
    assert change == pytest.approx([400 / 48 / 2], rel=1e-5)


def test_omitted_motion_is_a_mean_and_introduced_motion_an_l5_norm(run):
    src, pvs = flat(104), flat(96)
    pvs[..., :24] = 99  # the left half moves by 1 where the SRC moves by 4
    pvs[..., 24:] = 90  # the right half by 10
    omitted, introduced = run(motion_change, src, pvs, flat(100), flat(100), BORDER)
    assert omitted == pytest.approx([3 / 2])
    assert introduced == pytest.approx([(6**5 / 2) ** 0.2])


def test_levels_are_counted_as_pixels_inside_the_border(run):
    samples = np.array([[[1, 2, 3], [4, 5, 6], [7, 8, 9]]], np.uint8)
    counts = run(level_counts, samples, 2, 2, (6, 6), 1)
    assert counts[0, :10].tolist() == [0, 1, 2, 1, 2, 4, 2, 1, 2, 1]
    assert counts.sum() == 16


@pytest.mark.parametrize("step", [1, 2])
def test_large_planes_are_counted_exactly(run, step):
    planes = np.random.default_rng(0).integers(0, 256, (2, 257, 301), np.uint8)
    width, height = 301 * step - 1, 257 * step
    pixels = planes.repeat(step, axis=1).repeat(step, axis=2)[:, 3 : height - 3, 3 : width - 3]
    counts = run(level_counts, planes, step, step, (width, height), 3)
    assert counts.tolist() == [np.bincount(frame.ravel(), minlength=256).tolist() for frame in pixels]


def test_a_curve_reaches_the_last_of_an_odd_number_of_samples(run):
    inverse = np.arange(255, -1, -1, dtype=np.uint8)
    assert run(apply_curve, np.array([[[0, 5, 250]]], np.uint8), inverse).tolist() == [[[255, 250, 5]]]


def test_the_six_aspects_of_stripes(run):
    aspects = run(spatial_aspects, stripes(90, 110)[..., :47].copy(), 2)
    # 43 columns that start with 110, 110, 90. Three columns on, half differ by 20. Sobel gives 4 × 20 everywhere.
    bright = 22 / 43
    picture = [90 + 20 * bright, 20 * math.sqrt(bright * (1 - bright))]
    assert aspects[0] == pytest.approx([*picture, 0, math.sqrt(200), 80, 0], abs=1e-6)


@pytest.mark.parametrize("choice", range(len(NUDGES)))
def test_the_least_error_names_the_nudge_that_undoes_a_shift(run, choice):
    src = np.random.default_rng(0).integers(0, 256, (1, HEIGHT, WIDTH), np.uint8)
    pvs, row = np.roll(src, NUDGES[choice], axis=(2, 1)), np.zeros(1, np.int64)
    errors = run(nudge_errors, src, pvs, row, row, BORDER)
    assert np.flatnonzero(errors[0] == 0).tolist() == [choice]
    assert np.array_equal(run(nudge, pvs, errors.argmin(axis=1))[:, 1:-1, 1:-1], src[:, 1:-1, 1:-1])
