"""Which sources `blur_ringing` and `colour_bleed` take, and that they rank outside codecs' output."""

import av
import numpy as np
import pytest

import framegauge
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern
from tests.support.clips import CARPHONE, carphone, read_planes, write_video
from tests.support.patterns import measured, measured_stills, through_pillow

both_metrics = pytest.mark.parametrize("metric", ["blur_ringing", "colour_bleed"])


def inset_face():
    picture = np.zeros((300, 400))
    picture[100:160, 100:160] = carphone(1)[0][0][40:100, 60:120]
    return picture


@both_metrics
def test_camera_video_is_refused_with_advice(metric):
    with pytest.raises(framegauge.InputError, match=f"{metric} does not apply: .*flat regions.*framegauge pattern"):
        measured(metric, CARPHONE, CARPHONE, max_frames=2)


@both_metrics
@pytest.mark.parametrize(
    "draw",
    [Pattern("radial", (128, 128)).draw, lambda: np.tile(np.arange(40).repeat(8), (32, 1)), inset_face],
    ids=["radial", "slow gradient", "inset on black"],
)
def test_shading_is_refused_even_where_most_pixels_equal_their_neighbours(tmp_path, metric, draw):
    with pytest.raises(framegauge.InputError, match="flat regions"):
        measured_stills(metric, tmp_path, draw(), draw())


@pytest.mark.parametrize("name", ["colour-rings", "honeycomb", "circles"])
@pytest.mark.parametrize("scaler", ["BILINEAR", "BICUBIC", "LANCZOS"])
def test_a_pattern_in_4_2_0_is_still_flat_and_equal_to_itself(tmp_path, name, scaler):
    pixels = Pattern(name, (320, 240)).draw()
    frame = av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(format="yuv420p", interpolation=scaler)
    source = write_video(tmp_path / "src.y4m", [frame])
    metrics = framegauge.compare(source, source, metrics="blur_ringing,colour_bleed", align="none").metrics
    assert {value for metric in metrics.values() for value in metric.values.values()} == {0}
    if name != "circles":  # of which some are nearly hidden
        assert len(metrics["colour_bleed"].series["src_hue"]) == 7


@both_metrics
@pytest.mark.parametrize(
    ("suffix", "setting", "fine", "coarse"),
    [(".jpg", "quality", 90, 10), (".webp", "quality", 95, 1), (".jp2", "quality_layers", [8], [80])],
)
def test_a_coarser_still_scores_worse(tmp_path, metric, suffix, setting, fine, coarse):
    source = write_pattern(Pattern("honeycomb", (131, 97)), tmp_path / "src.png")
    better, worse = (measured(metric, source, through_pillow(source, suffix, **{setting: x})) for x in (fine, coarse))
    assert worse.score > better.score


@both_metrics
def test_a_moving_pattern_through_x264_is_measured_frame_by_frame(tmp_path, metric):
    source = write_pattern(Pattern("honeycomb", (128, 96)), tmp_path / "src.y4m", frames=4)
    encodes = [write_video(tmp_path / f"{crf}.mp4", read_planes(source), fps=25, crf=crf) for crf in (15, 40)]
    better, worse = (measured(metric, source, encode) for encode in encodes)
    trace = next(iter(worse.traces.values()))
    assert worse.score == pytest.approx(sum(trace) / 4)
    assert min(trace) > 2 * better.score > 0
