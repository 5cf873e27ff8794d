import dataclasses

import numpy as np
import pytest
from PIL import Image

import framegauge
from framegauge.measure.pairing import Pairing
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern
from tests.support.clips import read_planes, write_video
from tests.support.patterns import decoded_by_pillow, measured, measured_stills, planar, still, through_pillow
from tests.support.results import own_values


def chequers(height, width, block=8):
    y, x = np.indices((height, width))
    return (y // block + x // block) % 2


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_worked_example(tmp_path, backend):
    # 16 x 16 has 32 pairs of pixels on the grid, and 480 in all. Each row steps at the grid and at x = 12.
    src = np.tile([10] * 8 + [14] * 4 + [20] * 4, (16, 1))
    pvs = np.tile([10] * 8 + [20] * 4 + [22] * 4, (16, 1))
    values = own_values(measured_stills("blockiness", tmp_path, src, pvs, backend=backend))
    # The step of 4 grew to 10 and counts whole. That of 6 shrank to 2, so only the error sees it.
    assert values == pytest.approx({"b1": 16 * 10 / 32, "b2": 16 * 6 / 32, "b3": 16 * 10 / 480, "b4": 16 * 10 / 480})


@pytest.mark.parametrize(("quality", "b1"), [(90, 0.251), (30, 1.789), (10, 4.648)])
def test_the_radial_pattern_through_pillows_jpeg_gives_the_reference_values(tmp_path, quality, b1):
    source = write_pattern(Pattern("radial"), tmp_path / "radial.png")
    coded = through_pillow(source, quality=quality)
    assert measured("blockiness", source, decoded_by_pillow(coded)).score == pytest.approx(b1, abs=5e-4)
    # FFmpeg's inverse DCT rounds a few pixels otherwise than libjpeg's.
    assert measured("blockiness", source, coded).score == pytest.approx(b1, abs=0.01)


@pytest.mark.parametrize(("block", "b1"), [(16, 6), (8, 6 * (2 * 21 + 37) / (4 * 21 + 2 * 37))])
def test_the_block_size_is_an_option_and_need_not_divide_the_picture(tmp_path, block, b1):
    flat = np.full((21, 37), 100)
    result = measured_stills(f"blockiness:block={block}", tmp_path, flat, flat + 6 * chequers(21, 37, 16))
    assert result.score == pytest.approx(b1)


@pytest.mark.parametrize(("pix_fmt", "scale"), [("yuv444p", 1), ("yuv444p10le", 4)])
def test_limited_range_at_any_depth_is_measured_on_0_to_255(tmp_path, pix_fmt, scale):
    flat = np.full((32, 32), 100)
    src = planar(tmp_path / "src.y4m", scale * flat, pix_fmt=pix_fmt)
    pvs = planar(tmp_path / "pvs.y4m", scale * (flat + 3 * chequers(32, 32)), pix_fmt=pix_fmt)
    assert measured("blockiness", src, pvs).score == pytest.approx(3 * 255 / 219)


def test_rgb_files_lose_no_levels(tmp_path):
    ramp = np.tile(np.arange(248), (16, 1))
    src, pvs = (np.dstack([grey] * 3) for grey in (ramp, ramp + chequers(16, 248)))
    assert measured_stills("blockiness", tmp_path, src, pvs).values["b2"] == 1


@pytest.mark.parametrize(("dx", "dy"), [(3, -2), (-3, 5)])
def test_the_grid_stays_that_of_the_pvs_under_a_shift(tmp_path, monkeypatch, dx, dy):
    shifted = dataclasses.replace(Pairing.by_position(1, 1), dx=dx, dy=dy)
    monkeypatch.setattr(Pairing, "by_position", lambda *_: shifted)
    flat = np.full((40, 48), 100)
    src, pvs = still(tmp_path / "src.png", flat), still(tmp_path / "pvs.png", flat + 5 * chequers(40, 48))
    result = framegauge.compare(src, pvs, metrics="blockiness", align="none")
    assert (result.alignment.dx, result.alignment.dy, result.scores["blockiness"]) == (dx, dy, 5)


def test_the_grid_stays_that_of_the_pvs_when_its_bars_are_cut_off(tmp_path):
    texture = np.kron(np.random.default_rng(0).integers(60, 200, (12, 20)), np.ones((8, 8), int))
    boxed = np.pad(texture, ((20, 20), (0, 0)), constant_values=16)
    boxed[20:-20] += 4 * chequers(136, 160)[20:-20]
    src, pvs = planar(tmp_path / "src.y4m", texture), planar(tmp_path / "pvs.y4m", boxed)
    assert measured("blockiness", src, pvs, align="auto").values["b2"] == pytest.approx(4 * 255 / 219)


def test_a_scaled_pvs_is_measured_on_its_own_grid_with_a_warning(tmp_path):
    src, pvs = (
        still(tmp_path / "src.png", np.full((60, 60), 100)),
        still(tmp_path / "pvs.png", 100 + 40 * chequers(40, 40)),
    )
    result = framegauge.compare(src, pvs, metrics="blockiness", align="none")
    enlarged = np.array(Image.open(pvs).resize((60, 60), Image.BICUBIC), int)
    assert result.scores["blockiness"] == pytest.approx(np.abs(np.diff(enlarged))[:, 11::12].mean(), rel=0.1)
    assert "blocks_scaled" in [warning.code for warning in result.warnings]


def test_a_moving_pattern_is_blockier_through_mpeg_2_than_through_deblocked_h264(tmp_path):
    source = write_pattern(Pattern("radial", (128, 96)), tmp_path / "src.y4m", frames=5)
    frames = read_planes(source)
    mpeg_2 = write_video(tmp_path / "a.mkv", frames, fps=25, codec="mpeg2video", options={"qmin": "25", "qmax": "25"})
    blocky = measured("blockiness", source, mpeg_2)
    smooth = measured("blockiness", source, write_video(tmp_path / "b.mkv", frames, fps=25, crf=25))
    assert blocky.score > 1.5 * smooth.score > 0
    assert blocky.score == pytest.approx(sum(blocky.traces["b1"]) / 5)


@pytest.mark.parametrize("pixels", [np.zeros((16, 16)), Pattern("radial", (40, 30)).draw()])
def test_identical_pictures_have_none(tmp_path, pixels):
    assert set(measured_stills("blockiness", tmp_path, pixels, pixels).values.values()) == {0}


def test_a_picture_of_one_block_is_refused(tmp_path):
    with pytest.raises(framegauge.InputError, match="no boundary between blocks of 64"):
        measured_stills("blockiness:block=64", tmp_path, np.zeros((32, 32)), np.zeros((32, 32)))
