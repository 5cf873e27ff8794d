"""A result's shots, and what each frame cost. Sizes and types are held against ffprobe's."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import framegauge
from framegauge.registry import all_metrics
from framegauge_cli.main import run
from tests.support.clips import BIKES, read_planes, write_video
from tests.support.ffmpeg import ffmpeg
from tests.support.titles import in_short_ranges

SHOTS = [(0, 30), (30, 46), (76, 14)]
X264 = {"x264-params": "keyint=20:scenecut=0:open-gop=1"}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("shots"), read_planes(BIKES, 90, (224, 162))
    return write_video(folder / "src.y4m", frames, fps=25), write_video(
        folder / "pvs.mp4", frames, fps=25, crf=30, options=X264
    )


def probed(path):
    if not shutil.which("ffprobe"):
        pytest.skip("ffprobe is not installed")
    command = ["ffprobe", "-v", "quiet", "-of", "json", "-show_entries", "frame=pkt_size,pict_type", path]
    frames = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["frames"]
    return {"frame_size": [int(it["pkt_size"]) for it in frames], "frame_type": [it["pict_type"] for it in frames]}


def extents(spans):
    return [(span.first_frame, span.frames) for span in spans]


@pytest.mark.parametrize("align", ["auto", "none", "constant"])
def test_a_shot_has_the_rate_and_the_psnr_of_its_own_frames(clips, align):
    result, sizes = framegauge.compare(*clips, metrics="psnr", align=align), probed(clips[1])["frame_size"]
    src, pvs = (np.array([y for y, _, _ in read_planes(path)], float) for path in clips)
    assert extents(result.shots) == SHOTS
    for shot, (first, frames) in zip(result.shots, SHOTS, strict=True):
        error = np.mean((src - pvs)[first : first + frames] ** 2)
        assert shot.scores["psnr"] == pytest.approx(10 * np.log10(255**2 / error))
        assert shot.bitrate_kbps == pytest.approx(8 * sum(sizes[first : first + frames]) / (frames / 25) / 1000)


def test_each_metric_pools_a_shot_as_it_pools_a_video(clips):
    """The opinion models' frames have ratings of their own, which only approach the window's."""
    for_other_sources = ("delta_e_itp", "blur_ringing", "colour_bleed")
    declared = [
        one for one in all_metrics() if one.pooling and one.unit != "DMOS" and one.name not in for_other_sources
    ]
    result = framegauge.compare(*clips, metrics=[one.name for one in declared], max_frames=12)
    for metric in declared:
        trace = [value for value in result.metrics[metric.name].traces[metric.main_trace] if value is not None]
        assert not trace or metric.pooling(np.array(trace)) == pytest.approx(result.scores[metric.name]), metric.name


@pytest.mark.parametrize("container", ["mp4", "ts", "mkv", "h264", "avi"])
def test_sizes_and_types_are_in_the_order_shown_however_the_video_is_cut_up(clips, tmp_path, monkeypatch, container):
    pvs = ffmpeg(clips[1], "-c copy" + " -bsf h264_mp4toannexb" * (container == "avi"), tmp_path / f"pvs.{container}")
    expected, one = probed(pvs), framegauge.compare(clips[0], pvs, metrics="psnr", threads=1)
    assert one.traces == expected
    assert set(expected["frame_type"]) == {"I", "P", "B"}
    in_short_ranges(monkeypatch)
    several = framegauge.compare(clips[0], pvs, metrics="psnr", threads=8)
    assert (several.traces, several.shots) == (expected, one.shots)
    stretch = framegauge.compare(clips[0], pvs, metrics="psnr", align="none", start=1, duration=1.2, fps=25)
    assert stretch.traces == {name: [None] * 25 + trace[25:55] + [None] * 35 for name, trace in expected.items()}
    assert extents(stretch.shots) == [(25, 5), (30, 25)]
    first = framegauge.compare(clips[0], pvs, metrics="psnr", max_frames=42)
    assert first.traces == {name: trace[:42] for name, trace in expected.items()}


def test_shots_are_in_the_frames_of_a_capture_and_uncompressed_video_has_no_rate(clips, tmp_path):
    frames = read_planes(clips[0])
    capture = write_video(tmp_path / "capture.y4m", frames[5:40] + frames[39:40] * 3 + frames[40:], fps=25)
    result = framegauge.compare(clips[0], capture, metrics="psnr")
    assert extents(result.shots) == [(0, 25), (25, 49), (74, 14)]
    assert (result.traces, {shot.bitrate_kbps for shot in result.shots}) == ({}, {None})


def test_a_damaged_videos_frames_keep_their_own_sizes(clips, tmp_path):
    content = (pvs := ffmpeg(clips[1], "-c copy", tmp_path / "pvs.ts")).read_bytes()
    whole, middle = probed(pvs), len(content) // 376 * 188
    pvs.write_bytes(content[:middle] + content[middle + 188 * 12 :])
    result = framegauge.compare(clips[0], pvs, metrics="psnr")
    assert result.pvs.frames < 90
    assert all(
        result.traces[name][-20:] == trace[-20:] and result.traces[name][:20] == trace[:20]
        for name, trace in whole.items()
    )


def test_the_command_prints_the_shots_and_marks_the_worst(clips, capsys):
    scores = [shot.scores["psnr"] for shot in framegauge.compare(*clips, metrics="psnr").shots]
    assert run(["compare", *map(str, clips), "-m", "psnr", "--shots"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[-3:]]
    assert [row[:4] for row in rows] == [
        ["1", "0:00.00", "0", "30"],
        ["2", "0:01.20", "30", "46"],
        ["3", "0:03.04", "76", "14"],
    ]
    assert [row[5:] for row in rows] == [[f"{it:.3f}", *["worst", "psnr"] * (it == min(scores))] for it in scores]
