"""The kernels of J.247 Annex C, against OpenCV, SciPy and arithmetic."""

import cv2
import numpy as np
import pytest
from scipy import fft, ndimage

from framegauge_gpu import get_backend
from framegauge_gpu.reference.j247.canny import canny_edges, edge_errors
from framegauge_gpu.reference.j247.csf import adapted_error, band_errors, csf_kernel, pyramid_band
from framegauge_gpu.reference.j247.qcif import blank_frames, block_sums, resize_to_qcif
from framegauge_gpu.reference.j247.texture import block_error_deviation, dct_histogram, sign_changes
from tests.support.clips import carphone

QCIF = (1, 144, 176)


@pytest.fixture(params=["numpy", "numba"])
def run(request):
    return get_backend(request.param).run


def flat(level=0):
    return np.full(QCIF, level, np.uint8)


def real_planes(index):
    y, u, v = carphone()[index]
    return [plane[np.newaxis] for plane in (y, u.repeat(2, 0).repeat(2, 1), v.repeat(2, 0).repeat(2, 1))]


def test_block_sums_take_whole_blocks_in_reading_order(run):
    plane = np.arange(25, dtype=np.uint8).reshape(1, 5, 5)
    assert run(block_sums, plane, 2).tolist() == [[0 + 1 + 5 + 6, 2 + 3 + 7 + 8, 10 + 11 + 15 + 16, 12 + 13 + 17 + 18]]


def test_a_frame_is_blank_by_the_mean_deviation_of_its_three_planes(run):
    halves = flat(100)
    halves[:, 72:] = 104  # a deviation of 2, and none in the other planes
    for planes in ((halves, flat(), flat()), (flat(), flat(), halves)):
        assert [run(blank_frames, *planes, 4, limit)[0] for limit in (0.66, 0.67)] == [False, True]


def test_halving_to_qcif_takes_the_mean_of_four_pixels_and_rounds_a_half_up(run):
    cif = np.tile(np.array([[10, 11], [10, 11]], np.uint8), (1, 144, 176))
    assert np.array_equal(run(resize_to_qcif, cif), flat(11))


@pytest.mark.parametrize("size", [(739, 416), (176, 144), (97, 61), (1, 1)])
def test_resizing_is_opencvs_bilinear_rounded(run, size):
    plane = np.random.default_rng(0).integers(0, 256, size[::-1], np.uint8)
    exact = cv2.resize(plane.astype(np.float64), (176, 144), interpolation=cv2.INTER_LINEAR)
    assert np.abs(run(resize_to_qcif, plane[np.newaxis])[0] - exact).max() < 0.51  # its positions are float32


def test_colour_adaptation_is_the_least_squares_cubic_on_every_fourth_pixel(run):
    src_y, pvs = real_planes(0)[0], real_planes(3)
    terms = np.stack([np.ones(QCIF), *(((plane - 128.0) / 64) ** n for plane in pvs for n in (1, 2, 3))], axis=-1)
    fit = np.linalg.lstsq(terms[:, ::4, ::4].reshape(-1, 10), src_y[:, ::4, ::4].ravel())[0]
    assert run(adapted_error, src_y, *pvs) == pytest.approx(src_y - np.clip(terms @ fit, 0, 255), abs=1e-3)


def test_colour_adaptation_undoes_gain_and_offset_on_a_grey_frame(run):
    half = real_planes(0)[0] // 2
    assert np.abs(run(adapted_error, 2 * half, half + 30, flat(128), flat(128))).max() < 1e-4


def test_a_flat_frame_adapts_to_the_mean_of_the_source(run):
    src_y = real_planes(0)[0]
    error = run(adapted_error, src_y, flat(16), flat(128), flat(128))
    assert error == pytest.approx(src_y - src_y[:, ::4, ::4].mean(), abs=1e-4)


def test_detail_that_the_fit_never_samples_is_left_as_it_is(run):
    stars = flat(16)
    stars[:, 1::8, 1::8] = 235
    assert not run(adapted_error, stars, stars, flat(128), flat(128)).any()


def test_the_adapted_luma_stops_at_white(run):
    pvs = flat(0)
    pvs[:, 72:] = 10
    src_y = pvs * 20
    pvs[0, 1, 1] = 20  # not sampled, and far past the brightest sample
    assert run(adapted_error, src_y, pvs, flat(128), flat(128))[0, 1, 1] == -255


def test_the_csf_kernel_is_the_printed_one():
    kernel = csf_kernel()
    assert kernel.shape == (41, 41)
    assert np.array_equal(kernel, kernel.T)
    assert np.array_equal(kernel, kernel[::-1])
    assert kernel.sum() == pytest.approx(0.999972, abs=5e-7)
    assert (kernel[0, 0], kernel[0, 20], kernel[20, 20]) == (9.9373e-08, 1.0256e-06, 0.19791)


def test_the_pyramid_takes_differences_across_then_down_then_both():
    square = np.array([[[1.0, 2.0], [4.0, 8.0]]])
    assert [pyramid_band(square, (0, quadrant)).item() for quadrant in (1, 2, 3)] == [-2.5, -4.5, 3]
    larger = square.repeat(4, axis=1).repeat(4, axis=2)
    assert [pyramid_band(larger, (2, quadrant)).item() for quadrant in (1, 2, 3)] == [-2.5, -4.5, 3]


def test_band_errors_are_those_of_filtering_each_picture_with_scipy(run):
    src, pvs = (real_planes(index)[0].astype(np.float64) for index in (0, 3))
    bands = tuple((stage, quadrant) for stage in range(3) for quadrant in (1, 2, 3))
    a, b = (ndimage.convolve(planes, csf_kernel()[np.newaxis], mode="nearest") for planes in (src, pvs))
    expected = [np.mean((pyramid_band(a, band) - pyramid_band(b, band)) ** 2) for band in bands]
    assert run(band_errors, (src - pvs).astype(np.float32), bands)[0] == pytest.approx(expected, rel=1e-5)


def winding_line():
    """A faint line that snakes over the whole picture, and is bright only at one end."""
    plane = flat()[0]
    points = [(x, y) for row, y in enumerate(range(6, 140, 12)) for x in (6, 168)[:: -1 if row % 2 else 1]]
    cv2.polylines(plane, [np.array(points)], False, 25, 4)
    plane[137:144, :12] = 90
    return plane


def test_canny_is_opencvs_pixel_for_pixel(run):
    noise = np.random.default_rng(0).integers(0, 256, QCIF[1:], np.uint8)
    real = [carphone()[index][0] for index in (0, 60)]
    planes = np.stack([*real, real[0] // 3, real[1] // 32 * 32, noise, noise // 4, winding_line(), flat(9)[0]])
    expected = np.stack([cv2.Canny(plane, 50, 150, L2gradient=True) // 255 for plane in planes])
    assert expected[:-1].sum(axis=(1, 2)).min() > 200
    assert np.array_equal(run(canny_edges, planes), expected)


def test_edge_errors_count_pixels_on_the_grid_and_cube_the_blocks_differences(run):
    src, pvs = flat(), flat()
    src[0, 8:12, 4:8] = 1  # the first block, of which 2×2 pixels are on the grid
    src[0, 20, 20] = pvs[0, 21, 21] = 1  # an edge that moves within its block
    pvs[0, 0, 0] = 1  # in neither region
    grid, blocks = run(edge_errors, src, pvs)
    assert grid[0] == pytest.approx(6 / (170 * 134))
    assert blocks[0] == pytest.approx((16**3 / (42 * 33)) ** (1 / 3) / 16)


def test_block_distortion_is_the_deviation_of_the_blocks_errors(run):
    pvs = flat(100)
    pvs[:, :72] = 104  # half of the blocks have an error of 16, and half have none
    assert run(block_error_deviation, flat(100), pvs)[0] == pytest.approx(8)


def test_the_dct_histogram_is_that_of_scipys_orthonormal_transform(run):
    luma = real_planes(0)[0]
    coefficients = fft.dctn(luma.reshape(18, 8, 22, 8).astype(float), axes=(1, 3), norm="ortho")
    assert np.array_equal(run(dct_histogram, luma)[0], (np.abs(coefficients).round(9) > 8).sum(axis=(0, 2)))


def test_a_coefficient_of_exactly_8_is_null(run):
    assert [run(dct_histogram, flat(level)).sum() for level in (1, 2)] == [0, 396]


def test_sign_changes_are_counted_along_rows_and_along_columns(run):
    stripes, steps = flat(), flat()
    stripes[:, :, ::2] = 9
    steps[:, :, 0::4] = steps[:, :, 1::4] = 9  # a level stretch comes between each rise and fall
    counts = [run(sign_changes, np.ascontiguousarray(p))[0] for p in (stripes, stripes.transpose(0, 2, 1), steps)]
    assert counts == [143 * 174, 143 * 174, 0]
