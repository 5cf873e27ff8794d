import math

import numpy as np
import pytest

import framegauge
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern
from tests.support.patterns import measured, measured_stills, planar, still, through_pillow

BT601, BT709 = (0.299, 0.114), (0.2126, 0.0722)


def stripes(path, colours, weights=BT601, **settings):
    """Stripes of (hue, saturation, luminance) by equation 1.1, 8 pixels each, as 10-bit YCbCr."""
    hue, saturation, luminance = np.array(colours, float).T
    yuv = [luminance, saturation * np.cos(np.radians(hue)), saturation * np.sin(np.radians(hue))]
    r, g, b = np.linalg.solve([[0.30, 0.59, 0.11], [-0.15, -0.29, 0.44], [0.61, -0.52, -0.10]], yuv)
    k_r, k_b = weights
    y = k_r * r + (1 - k_r - k_b) * g + k_b * b
    codes = 64 + 876 * y, 512 + 448 * (b - y) / (1 - k_b), 512 + 448 * (r - y) / (1 - k_r)
    return planar(path, *(np.tile(np.rint(c).repeat(8), (16, 1)) for c in codes), "yuv444p10le", **settings)


@pytest.mark.parametrize(("weights", "tags"), [(BT601, {}), (BT709, {"colorspace": 1})])
def test_a_worked_example(tmp_path, weights, tags):
    # A region whose hues straddle 0°, one of twice the size that only shifts, and a grey that only darkens.
    src = [(358, 0.2, 0.5)] * 2 + [(170, 0.2, 0.5)] * 4 + [(0, 0, 0.5)] * 2
    pvs = [(352, 0.22, 0.54), (12, 0.14, 0.48)] + [(190, 0.2, 0.5)] * 4 + [(0, 0, 0.45)] * 2
    src, pvs = (stripes(tmp_path / f"{n}.mkv", c, weights, tags=tags) for n, c in (("src", src), ("pvs", pvs)))
    result = measured("colour_bleed", src, pvs)
    hues = {"chs": (4 + 20) / 2, "chb": math.sqrt(10**2 * 2 / 6)}
    others = {"css": 0.02 / 3, "cls": (0.01 + 0.05) / 3, "csb": 0.04 * math.sqrt(2 / 8), "clb": 0.03 * math.sqrt(2 / 8)}
    # To within the rounding of the colours to 10 bits.
    assert {name: result.values[name] for name in hues} == pytest.approx(hues, abs=0.2)
    assert {name: result.values[name] for name in others} == pytest.approx(others, abs=6e-4)
    assert result.score == result.values["chb"]
    assert result.series["src_hue"] == pytest.approx([170, 358, None], abs=0.2)
    assert result.series["pvs_hue"] == pytest.approx([190, 2, None], abs=0.2)
    assert result.series["pvs_saturation"] == pytest.approx([0.2, 0.18, 0], abs=1e-3)


def test_the_vectorscope_has_the_six_hues_of_the_colour_bars(tmp_path):
    source = write_pattern(Pattern("colour-rings", (400, 40)), tmp_path / "src.png")
    series = measured("colour_bleed", source, source).series
    # atan2(V, U) of the bars by equation 1.1. Rounding Cb and Cr to 8 bits would turn yellow by 0.35°.
    assert series["src_hue"] == pytest.approx([60.38, 103.81, 168.44, 240.85, 283.60, 347.20, None], abs=0.02)
    assert series["src_saturation"][1] == pytest.approx(math.hypot(-0.15, 0.61), abs=0.005)
    assert series["pvs_hue"] == pytest.approx(series["src_hue"])


def test_subsampling_by_the_codec_counts_as_bleed(tmp_path):
    source = write_pattern(Pattern("honeycomb", (128, 128)), tmp_path / "src.png")
    full, halved = (through_pillow(source, quality=100, subsampling=kind) for kind in (0, 2))
    assert measured("colour_bleed", source, full).score < 0.5
    assert measured("colour_bleed", source, halved).score > 5


def test_losing_all_colour_is_not_a_perfect_score(tmp_path):
    source = write_pattern(Pattern("honeycomb", (96, 96)), tmp_path / "src.png")
    grey = still(tmp_path / "pvs.png", Pattern("honeycomb", (96, 96)).draw() @ [0.3, 0.59, 0.11])
    result = framegauge.compare(source, grey, metrics="colour_bleed", align="none")
    assert result.scores["colour_bleed"] == pytest.approx(360 / math.sqrt(12))
    assert set(result.metrics["colour_bleed"].series["pvs_hue"]) == {None}
    assert "colour_lost" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_grey_source_has_no_hue_but_still_a_luminance(tmp_path, level):
    result = measured_stills("colour_bleed", tmp_path, np.full((16, 16), level), np.full((16, 16), 51))
    assert (result.score, result.values["chb"], result.values["chs"]) == (0, None, None)
    assert result.values["cls"] == pytest.approx(abs(level - 51) / 255)
