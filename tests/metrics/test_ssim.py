import numpy as np
import pytest
from skimage.metrics import structural_similarity

import framegauge
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, read_planes
from tests.support.results import own_values
from tests.support.stills import measure_luma

BACKENDS = ["numpy", "numba"]


def scikit_image(src, pvs, peak):
    return structural_similarity(
        src.astype(float), pvs.astype(float), gaussian_weights=True, use_sample_covariance=False, data_range=peak
    )


@pytest.mark.parametrize("backend", BACKENDS)
def test_carphone_gives_the_value_of_scikit_image(backend):
    ssim = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="ssim", align="none", backend=backend)
    assert ssim.scores["ssim"] == pytest.approx(0.746427, abs=1e-6)  # scikit-image 0.26


@pytest.mark.parametrize(
    ("width", "height", "depth"), [(11, 11, 8), (74, 12, 8), (75, 13, 16), (650, 14, 8), (651, 37, 10), (1301, 30, 12)]
)
def test_each_frame_agrees_with_scikit_image_at_any_size_and_depth(tmp_path, width, height, depth):
    peak, generator = (1 << depth) - 1, np.random.default_rng(1)
    src = [y.astype(int) << (depth - 8) for y, _, _ in read_planes(BIKES, 3, (width, height))]
    pvs = [np.clip(y + generator.normal(0, peak / 40, y.shape), 0, peak).astype(int) for y in src]
    expected = [scikit_image(a, b, peak) for a, b in zip(src, pvs, strict=True)]
    ssim = measure_luma(tmp_path, "ssim", src, pvs, depth)
    assert ssim.traces["y"] == pytest.approx(expected, abs=5e-6)
    assert own_values(ssim) == pytest.approx({"y": np.mean(expected), "y_min": min(expected)}, abs=5e-6)


@pytest.mark.parametrize("level", [1, 16, 235, 253])
def test_precision_holds_on_faint_noise_near_black_and_white(tmp_path, level):
    src, pvs = level + np.random.default_rng(2).integers(-1, 2, (2, 64, 64))
    assert measure_luma(tmp_path, "ssim", [src], [pvs]).score == pytest.approx(scikit_image(src, pvs, 255), abs=1e-5)


def test_flat_pictures_differ_in_luminance_alone(tmp_path):
    ssim = measure_luma(tmp_path, "ssim", [np.full((16, 16), 100)], [np.full((16, 16), 110)])
    assert ssim.score == pytest.approx((2 * 100 * 110 + 2.55**2) / (100**2 + 110**2 + 2.55**2), abs=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
def test_identical_videos_score_exactly_one(backend):
    result = framegauge.compare(CARPHONE, CARPHONE, metrics="ssim", align="none", backend=backend, max_frames=5)
    assert set(result.metrics["ssim"].traces["y"]) == {1.0}


def test_a_picture_smaller_than_the_window_is_refused(tmp_path):
    with pytest.raises(framegauge.InputError, match=r"11 pixels a side.*20x10"):
        measure_luma(tmp_path, "ssim", [np.zeros((10, 20))], [np.zeros((10, 20))])
