"""The frames that are shown are the frames that were measured."""

import dataclasses

import numpy as np
import pytest

from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.errors import InputError
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.result import Area
from framegauge.video.inputs import Input
from tests.inputs import files, samples, space
from tests.inputs.case import psnr
from tests.support import capture_cases, time_cases
from tests.support.clips import CARPHONE, carphone, read_planes, write_video

CASES = time_cases.CASES | capture_cases.CASES | space.CASES | samples.CASES | files.CASES
KINDS = [
    "another_resolution-88-72",
    "bars_added_to_the_pvs-20-16-20-16",
    "bars_cut_from_the_src",
    "rotation_in_the_display_matrix-90-True",
    "resolution_changes_mid_stream",
    "interlaced_against_deinterlaced-send_frame",
    "interlaced_against_deinterlaced-send_field",
    "telecined_against_its_film-bff-58",
    "a_clock_that_starts_at-0-0",
    "a_deeper_pvs-10",
    "a_full_range_pvs-tagged",
    "grey_against_colour",
    "numbered_images",
    "raw_on_both_sides",
    "damaged_packets",
    "cut_short-mp4",
    "frames_dropped-9",
    "variable_rate_in-both",
    "starts_ten_seconds_late",
    "shifted_by--3-2",
]


def measure(src, pvs, **options):
    inputs, request = (
        (Input.at(src), Input.at(pvs)),
        Request.parse(**{"backend": "numpy", **options, "metrics": "psnr"}),
    )
    [result] = compare_inputs(inputs[0], inputs[1:], request)
    return result, lambda plan, *more: measured_frames(*inputs, request, plan, *more)


def assert_as_measured(result, fetch, frames):
    pairs = fetch(FramePlan.of(result, frames))
    trace = result.metrics["psnr"].traces["y"]
    again = [pair.src and psnr([pair.src], [pair.pvs], pair.layout.peak) for pair in pairs]
    assert again == pytest.approx([trace[frame] for frame in frames], abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_each_frame_gives_its_own_psnr_again(kind, tmp_path):
    case = CASES[kind](tmp_path)
    result, fetch = measure(case.src, case.pvs, **case.options)
    count = len(result.alignment.src_frame)
    assert_as_measured(result, fetch, [count - 1, 0, count // 2, count // 2 + 1])


def test_a_blackout_is_shown_with_the_frames_that_it_was_scored_against_and_a_leader_alone(tmp_path):
    frames = carphone(40)
    black = tuple(np.full_like(plane, level) for plane, level in zip(frames[0], (16, 128, 128), strict=True))
    pvs = write_video(tmp_path / "pvs.mkv", [black] * 3 + frames[:20] + [black] * 4 + frames[24:], crf=20)
    result, fetch = measure(write_video(tmp_path / "src.mkv", frames), pvs)
    assert FramePlan.of(result, [1, 22, 24]).pairs == [(1, None), (22, 19), (24, 21)]
    assert_as_measured(result, fetch, [1, 22, 24])


GOPS = {
    "closed.mp4": {"crf": 30, "options": {"g": "12", "bf": "3"}},
    "open.mkv": {"crf": 30, "options": {"g": "12", "bf": "3", "x264-params": "open-gop=1"}},
    "mpeg2.ts": {"codec": "mpeg2video", "options": {"g": "12", "bf": "2"}},
    "refreshed.mp4": {"crf": 30, "options": {"g": "12", "x264-params": "intra-refresh=1"}},
    "reordered.avi": {"crf": 30, "options": {"g": "12", "bf": "3"}},
}


@pytest.mark.parametrize("name", GOPS)
def test_late_frames_are_exact_and_found_by_seeking_where_that_is_safe(name, tmp_path):
    path = write_video(tmp_path / name, read_planes(CARPHONE, size=(64, 48)), **GOPS[name])
    result, fetch = measure(path, path, align="none")
    whole = read_planes(path)
    for frames in ([107], [95, 96, 97], [10, 119]):
        decoded = []
        pairs = fetch(FramePlan.of(result, frames), lambda decoded=decoded: decoded.append(1))
        assert all(np.array_equal(pair.pvs.y, whole[pair.frame][0]) for pair in pairs)
        if name not in ("refreshed.mp4", "reordered.avi"):
            assert len(decoded) / 2 - len(whole) < 60  # each packet scanned is a tick too


def test_files_that_no_longer_fit_the_result_are_refused(tmp_path):
    path = write_video(tmp_path / "a.mkv", carphone(6))
    result, fetch = measure(path, path, align="none")
    plan = FramePlan.of(result, [5])
    with pytest.raises(InputError, match="no longer framed"):
        fetch(dataclasses.replace(plan, area=Area(0, 8, 176, 128)))
    write_video(path, carphone(3))
    with pytest.raises(InputError, match="has no frame 5"):
        fetch(plan)
