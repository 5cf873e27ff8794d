"""`display` scales both videos to a screen. FFmpeg's scaler, run on its own, says what the frames should be."""

import json
from fractions import Fraction

import av
import numpy as np
import pytest

import framegauge
from framegauge.engine.request import Request
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.result import Area
from framegauge.video.inputs import Input
from tests.engine.test_parts import assert_as_unsplit
from tests.support.cli import framegauge as run_cli
from tests.support.clips import BUNNY, frame_of, planes_of, read_planes, write_video
from tests.support.services.service import Service

SCREEN = "480x270"


def scaled(frames, width, height):
    graph = av.filter.Graph()
    rows, columns = frames[0][0].shape
    source = graph.add_buffer(width=columns, height=rows, format="yuv420p", time_base=Fraction(1, 25))
    scale = graph.add("scale", f"{width}:{height}:flags=bicubic+accurate_rnd+bitexact")
    graph.link_nodes(source, scale, graph.add("buffersink")).configure()
    return [(graph.push(frame_of(planes)), planes_of(graph.pull()))[1] for planes in frames]


def cropped(frames, x, y, width, height):
    return [
        [
            plane[y // step : (y + height) // step, x // step : (x + width) // step]
            for plane, step in zip(f, (1, 2, 2), strict=True)
        ]
        for f in frames
    ]


def psnr(src, pvs):
    return 10 * np.log10(255**2 / np.mean([(a[0] - b[0].astype(float)) ** 2 for a, b in zip(src, pvs, strict=True)]))


@pytest.fixture(scope="module")
def frames():
    return read_planes(BUNNY, 48, (320, 180))[::4]


@pytest.fixture(scope="module")
def rendition(tmp_path_factory, frames):
    folder = tmp_path_factory.mktemp("rendition")
    return write_video(folder / "src.y4m", frames), write_video(folder / "pvs.mp4", scaled(frames, 160, 90), crf=26)


def test_every_metric_sees_both_videos_scaled_once(tmp_path, rendition):
    metrics = "psnr,ssim,vmaf,dmos"
    shown = framegauge.compare(*rendition, metrics=metrics, display=(480, 270))
    paths = [write_video(tmp_path / f"{path.stem}.y4m", scaled(read_planes(path), 480, 270)) for path in rendition]
    assert shown.metrics == framegauge.compare(*paths, metrics=metrics).metrics
    assert shown.conversions == [
        f"{side} to 480x270, bicubic" for side in ("SRC scaled from 320x180", "PVS scaled from 160x90")
    ]
    assert (shown.alignment.area, shown.alignment.src_area) == (Area(0, 0, 480, 270), Area(0, 0, 320, 180))
    assert (shown.alignment.picture_coverage, shown.warnings) == (1, [])


def test_a_note_gives_the_viewing_distance_of_each_model(rendition):
    own = framegauge.compare(*rendition, metrics="vmaf,vmaf:model=4k:engine=libvmaf", max_frames=1).metrics.values()
    assert [metric.notes[-1].partition(";")[0] for metric in own] == [
        "Viewed at 18 picture heights, for 180 lines. The model is for a 1920x1080 screen at 3 heights",
        "Viewed at 18 picture heights, for 180 lines. The model is for a 3840x2160 screen at 1.5 heights",
    ]
    phone = framegauge.compare(*rendition, metrics="vmaf:model=v1.0.16_5d0h", max_frames=1, display="1920x1080")
    assert "Viewed at 5 picture heights, for 1080 lines." in phone.metrics["vmaf"].notes


def test_a_screen_of_the_srcs_size_changes_nothing(rendition):
    plain = framegauge.compare(*rendition, metrics="psnr")
    assert framegauge.compare(*rendition, metrics="psnr", display="320x180") == plain


@pytest.mark.parametrize(
    ("size", "pixel_aspect", "display", "measured"),
    [
        ((240, 180), 1, SCREEN, (360, 270)),
        ((320, 136), 1, SCREEN, (480, 204)),
        ((214, 120), 1, SCREEN, (480, 270)),
        ((240, 180), Fraction(4, 3), SCREEN, (480, 270)),
        ((90, 160), 1, SCREEN, (152, 270)),
        ((320, 180), 1, "160x160", (160, 90)),
    ],
)
def test_the_picture_fits_the_screen_in_its_own_shape(tmp_path, frames, size, pixel_aspect, display, measured):
    tags = {"sample_aspect_ratio": Fraction(pixel_aspect)}
    paths = [write_video(tmp_path / f"{crf}.mp4", scaled(frames[:2], *size), crf=crf, tags=tags) for crf in (5, 30)]
    result = framegauge.compare(*paths, metrics="psnr", display=display, align="none")
    assert result.alignment.area == Area(0, 0, *measured)
    assert result.scores["psnr"] == pytest.approx(psnr(*(scaled(read_planes(path), *measured) for path in paths)))


def test_a_crop_keeps_its_share_of_the_screen_and_a_report_gets_its_frames(tmp_path, frames):
    src, part = write_video(tmp_path / "src.y4m", frames), cropped(frames, 40, 0, 240, 180)
    pvs = write_video(tmp_path / "pvs.mp4", part, crf=24)
    result = framegauge.compare(src, pvs, metrics="psnr", display=SCREEN)
    expected = scaled(part, 360, 270), scaled(read_planes(pvs), 360, 270)
    assert (result.alignment.area, result.alignment.src_area) == (Area(60, 0, 360, 270), Area(40, 0, 240, 180))
    assert (result.scores["psnr"], result.alignment.picture_coverage) == pytest.approx((psnr(*expected), 0.75))
    [pair] = measured_frames(Input.at(src), Input.at(pvs), Request.parse(display=SCREEN), FramePlan.of(result, [5]))
    assert np.array_equal(pair.src.y, expected[0][5][0])
    assert np.array_equal(pair.pvs.y, expected[1][5][0])


def test_bars_that_only_the_pvs_has_are_left_out(tmp_path, frames):
    wide = cropped(frames, 0, 22, 320, 136)
    boxed = [
        [
            np.pad(p, ((n, n), (0, 0)), constant_values=v)
            for p, n, v in zip(f, (22, 11, 11), (16, 128, 128), strict=True)
        ]
        for f in wide
    ]
    paths = write_video(tmp_path / "src.y4m", wide), write_video(tmp_path / "pvs.y4m", boxed)
    result = framegauge.compare(*paths, metrics="psnr", display=SCREEN)
    assert (result.alignment.area, result.scores["psnr"]) == (Area(0, 0, 480, 204), 100)


@pytest.mark.parametrize(("display", "dx", "dy"), [(SCREEN, 3, 1), (SCREEN, -1, 0), ("192x108", 3, -2)])
def test_a_shift_is_undone_before_the_scaling_makes_it_part_of_a_pixel(tmp_path, frames, display, dx, dy):
    moved = [(np.roll(y, (-dy, -dx), (0, 1)), cb, cr) for y, cb, cr in frames]
    paths = write_video(tmp_path / "src.y4m", frames), write_video(tmp_path / "pvs.y4m", moved)
    result = framegauge.compare(*paths, metrics="psnr", display=display)
    own = result.alignment
    assert (own.src_area.x - own.pvs_area.x, own.src_area.y - own.pvs_area.y, own.dx, own.dy) == (dx, dy, 0, 0)
    assert result.scores["psnr"] == 100


def test_parts_score_as_the_whole(rendition):
    assert assert_as_unsplit(*rendition, 2, metrics="psnr,cambi", display=SCREEN).parts == 2


def test_the_command_a_batch_and_the_service_take_it(tmp_path, rendition):
    expected = psnr(*(scaled(read_planes(path), 480, 270) for path in rendition))
    flags = "-m", "psnr", "--display", SCREEN, "--backend", "numpy", "--format", "json"
    assert json.loads(run_cli("compare", *rendition, *flags).stdout)["metrics"]["psnr"]["score"] == pytest.approx(
        expected
    )
    (tmp_path / "pairs.csv").write_text("src,pvs\n{},{}\n".format(*rendition))
    [row] = json.loads(run_cli("batch", tmp_path / "pairs.csv", *flags).stdout)["rows"]
    assert row["scores"]["psnr"] == pytest.approx(expected)
    with Service(tmp_path, backend="numpy", max_side=480) as service:
        plain, shown = (service.submit(*rendition, metrics="psnr", **more) for more in ({}, {"display": SCREEN}))
        assert service.result(shown["id"])["metrics"]["psnr"]["score"] == pytest.approx(expected)
        assert service.result(plain["id"])["alignment"]["area"]["width"] == 320
        refused = service.post(*rendition, display="482x270")
        assert (refused.status_code, "past the limit of 480 pixels a side" in refused.text) == (422, True)


@pytest.mark.parametrize(("display", "words"), [("1080p", "WIDTHxHEIGHT"), ("0x1080", "from 1 to 16384")])
def test_a_size_that_is_none_is_refused(rendition, display, words):
    with pytest.raises(framegauge.InputError, match=words):
        framegauge.compare(*rendition, display=display)
