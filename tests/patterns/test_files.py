import av
import numpy as np
import pytest
from PIL import Image

from framegauge import InputError
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern
from framegauge.patterns.profile import PROFILE
from framegauge.registry import find_metric
from tests.support.clips import read_planes


@pytest.mark.parametrize("suffix", [".png", ".PNG", ".bmp", ".tif", ".ppm"])
@pytest.mark.parametrize("name", ["radial", "honeycomb"])
def test_pillow_reads_a_still_back_exactly(tmp_path, name, suffix):
    pattern = Pattern(name, (75, 51))
    with Image.open(write_pattern(pattern, tmp_path / f"100%d{suffix}")) as picture:
        assert np.array_equal(picture.convert("L" if pattern.grey else "RGB"), pattern.draw())


@pytest.mark.parametrize("suffix", [".mkv", ".avi", ".nut"])
@pytest.mark.parametrize("name", ["radial", "circles"])
def test_ffv1_video_holds_each_frame_exactly(tmp_path, name, suffix):
    pattern = Pattern(name, (75, 51))
    with av.open(write_pattern(pattern, tmp_path / f"a{suffix}", frames=3)) as container:
        frames = [frame.to_ndarray(format="gray" if pattern.grey else "rgb24") for frame in container.decode(video=0)]
    assert np.array_equal(frames, [pattern.draw(index) for index in range(3)])


@pytest.mark.parametrize("suffix", [".y4m", ".mp4", ".mov"])
def test_video_for_encoders_is_limited_range_bt601(tmp_path, suffix):
    frames = read_planes(write_pattern(Pattern("colour-rings", (160, 32)), tmp_path / f"a{suffix}", frames=2))
    y, cb, cr = frames[0]
    assert len(frames) == 2
    assert (y[16, 80], y[16, 150], cb[8, 75], cr[8, 75]) == (16, 81, 90, 240)  # black, and BT.601's red


def test_deeper_video_has_the_same_levels(tmp_path):
    [(y, cb, _)] = read_planes(write_pattern(Pattern("radial", (32, 32)), tmp_path / "a.y4m", pix_fmt="yuv422p10le"))
    assert (y[16, 16], y[16, 0], cb[16, 0], cb.shape) == (64, 940, 512, (32, 16))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("a.jpg", {}, "without loss"),
        ("a.png", {"frames": 2}, "holds one picture"),
        ("a.mkv", {"frames": 0}, "at least 1 frame"),
        ("a.pgm", {}, "would lose its colour"),
        ("a.mp4", {}, "cannot hold 33x33 yuv420p"),
        ("a.png", {"pix_fmt": "yuv420p"}, "cannot hold"),
        ("a.y4m", {"pix_fmt": "rgb24"}, "cannot hold"),
    ],
)
def test_a_refusal_leaves_the_older_file_and_nothing_else(tmp_path, name, settings, message):
    (tmp_path / name).write_text("older")
    with pytest.raises(InputError, match=message):
        write_pattern(Pattern("honeycomb", (33, 33)), tmp_path / name, **settings)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


def test_the_profile_names_values_that_its_metrics_give():
    assert len({probe.label for probe in PROFILE}) == len(PROFILE)
    for probe in PROFILE:
        assert set(probe.artefacts) <= set(find_metric(probe.metric).values)
