import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.metrics import structural_similarity
from skimage.transform import downscale_local_mean

import framegauge
from tests.support.clips import BIKES, CARPHONE, read_planes
from tests.support.stills import measure_luma


def from_scikit_image(src, pvs, peak):
    """The paper's product, of scikit-image's SSIM at each scale. A huge K1 makes its luminance term 1."""
    src, pvs, product = src.astype(float), pvs.astype(float), 1.0
    for scale, exponent in enumerate([0.0448, 0.2856, 0.3001, 0.2363, 0.1333]):
        settings = {"gaussian_weights": True, "use_sample_covariance": False, "K1": 0.01 if scale == 4 else 1e6}
        product *= structural_similarity(src, pvs, data_range=peak, **settings) ** exponent
        to_even = [(0, side % 2) for side in src.shape]
        src, pvs = (downscale_local_mean(np.pad(plane, to_even, "edge"), 2) for plane in (src, pvs))
    return product


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(("size", "depth"), [((640, 272), 8), ((203, 161), 10)])
def test_it_is_the_weighted_product_of_five_scales(tmp_path, size, depth, backend):
    src = [y.astype(int) << (depth - 8) for y, _, _ in read_planes(BIKES, 2, size)]
    pvs = [gaussian_filter(y, 2) * 9 // 10 for y in src]
    expected = [from_scikit_image(a, b, (1 << depth) - 1) for a, b in zip(src, pvs, strict=True)]
    result = measure_luma(tmp_path, "ms_ssim", src, pvs, depth, backend=backend)
    assert result.traces["y"] == pytest.approx(expected, abs=2e-6)
    assert result.score == pytest.approx(np.mean(expected), abs=2e-6)


def test_a_change_of_brightness_counts_at_the_coarsest_scale_only(tmp_path):
    result = measure_luma(tmp_path, "ms_ssim", [np.full((176, 176), 100)], [np.full((176, 176), 110)])
    luminance = (2 * 100 * 110 + 2.55**2) / (100**2 + 110**2 + 2.55**2)
    assert result.score == pytest.approx(luminance**0.1333, abs=1e-6)


def test_a_negative_picture_scores_zero(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (176, 176))
    result = measure_luma(tmp_path, "ms_ssim", [noise], [255 - noise])
    assert result.values["scale_1"] < 0
    assert result.score == 0


def test_a_picture_too_small_for_five_scales_is_refused():
    with pytest.raises(framegauge.InputError, match=r"161 pixels a side.*176x144"):
        framegauge.compare(CARPHONE, CARPHONE, metrics="ms_ssim", align="none")
