import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import framegauge
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern
from tests.support.patterns import measured, measured_stills, planar, still, through_pillow
from tests.support.results import own_values

EDGE = np.tile([64] * 32 + [192] * 32, (20, 1))


def ramp(width):
    return np.tile(np.clip(128 + 128 * (np.arange(64) - 31.5) / width, 64, 192), (20, 1))


def luma(tmp_path, src, pvs):
    values = measured_stills("blur_ringing", tmp_path, src, pvs).values
    return values["blur"], values["ringing"]


@pytest.mark.parametrize("width", [2, 4, 8, 16])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose, np.fliplr])
def test_a_linear_ramp_has_a_quarter_of_its_width_as_blur_and_no_ringing(tmp_path, width, turn):
    assert luma(tmp_path, turn(EDGE), turn(ramp(width))) == (width / 4, 0)


def test_error_beyond_the_first_crossing_is_ringing(tmp_path):
    pvs = EDGE.copy()
    pvs[:, 28:36] += [3, -8, 10, 30, -20, 6, -4, 0]
    assert luma(tmp_path, EDGE, pvs) == pytest.approx(((10 + 30 + 20) / 128, (3 + 8 + 6 + 4) / 128))


def test_overshoot_is_all_ringing(tmp_path):
    pvs = EDGE.copy()
    pvs[:, 31:33] += [-16, 16]
    assert luma(tmp_path, EDGE, pvs) == (0, 32 / 128)


def test_blur_reaches_seven_pixels_from_the_edge_pixel(tmp_path):
    pvs = EDGE.copy()
    pvs[:, :32] += 2
    assert luma(tmp_path, EDGE, pvs) == (8 * 2 / 128, 24 * 2 / 128)


def test_each_edge_is_measured_by_its_own_height(tmp_path):
    src = np.tile([20] * 20 + [60] * 20 + [220] * 20, (20, 1))
    pvs = src.copy()
    pvs[:, [19, 20, 39, 40]] += [10, -10, 10, -10]
    assert luma(tmp_path, src, pvs) == pytest.approx(((20 / 40 + 20 / 160) / 2, 0))


def test_gaussian_blur_of_the_rings_is_near_its_integral(tmp_path):
    rings = Pattern("rings", (256, 256)).draw()
    blur, ringing = luma(tmp_path, rings, np.rint(gaussian_filter(rings.astype(float), 2)))
    # The area is σ√(2/π) for each unit of length, and a circle has 2√2/π edge pixels for each.
    assert blur == pytest.approx(2 * math.sqrt(2 / math.pi) / (2 * math.sqrt(2) / math.pi), rel=0.04)
    assert ringing < 0.01


@pytest.mark.parametrize(("pix_fmt", "step", "scale"), [("yuv444p", 1, 1), ("yuv420p", 2, 1), ("yuv420p10le", 2, 4)])
def test_colour_blur_is_in_luma_pixels_at_any_sampling_and_depth(tmp_path, pix_fmt, step, scale):
    y, overshoot = np.full((20 * step, 64 * step), 128 * scale), EDGE.copy()
    overshoot[:, 32] += 8
    src = planar(tmp_path / "src.y4m", y, EDGE * scale, EDGE * scale, pix_fmt)
    pvs = planar(tmp_path / "pvs.y4m", y, ramp(4) * scale, overshoot * scale, pix_fmt)
    colour = {"cb_blur": step * 4 / 4, "cb_ringing": 0, "cr_blur": 0, "cr_ringing": step * 8 / 128}
    assert own_values(measured("blur_ringing", src, pvs)) == {"blur": None, "ringing": None} | colour


def test_subsampling_by_the_codec_counts_as_colour_blur(tmp_path):
    source = write_pattern(Pattern("colour-rings", (128, 128)), tmp_path / "src.png")
    full, halved = (through_pillow(source, quality=100, subsampling=kind) for kind in (0, 2))
    rounding, blur = (measured("blur_ringing", source, coded).values["cr_blur"] for coded in (full, halved))
    assert blur > 0.5 > 10 * rounding  # 0.5 is that of a ramp one chroma sample wide


def test_a_seam_in_the_source_is_not_charged_to_the_codec(tmp_path):
    assert luma(tmp_path, ramp(2), ramp(8)) == (8 / 4 - 2 / 4, 0)


@pytest.mark.parametrize("level", [0, 128])
def test_a_source_without_edges_scores_0_with_a_warning(tmp_path, level):
    src, pvs = still(tmp_path / "src.png", np.full((20, 64), level)), still(tmp_path / "pvs.png", EDGE)
    result = framegauge.compare(src, pvs, metrics="blur_ringing", align="none")
    assert result.scores == {"blur_ringing": 0}
    assert set(result.metrics["blur_ringing"].values.values()) == {None}
    assert "no_edges" in [warning.code for warning in result.warnings]
