"""A comparison in parts gives the unsplit result."""

import dataclasses
import io
import subprocess

import pytest

import framegauge
from framegauge.engine import measuring
from framegauge.engine.measurements import reading_of
from framegauge.engine.parts import SplitComparison, read_plan, write_plan
from framegauge.engine.plan import Plan
from framegauge.engine.request import Request
from framegauge.errors import NoMatchError
from framegauge.video.inputs import Input
from tests.engine.test_measure_once import SMALL_VIDEO, blind_tracker, fed, measured_anew  # noqa: F401
from tests.support.clips import BIKES, carphone, read_planes, write_video
from tests.support.titles import EDITS, FPS, OPEN_GOP, assert_same_result, edited, source

SOME = "psnr,siti,opvq"


@dataclasses.dataclass
class Split:
    result: dict
    parts: int
    rounds: int


def split(src, pvs, count, **options):
    """Runs the steps as workers would, with nothing but bytes passed between them."""
    title = SplitComparison(Input.at(src), Input.at(pvs), Request.parse(**options), lambda share: None)
    found, used, rounds, numbers = title.compare_or_plan(lambda *_: count), 1, 0, {}
    while isinstance(found, Plan):
        write_plan(file := io.BytesIO(), found)
        plan, evidence, rounds = read_plan(io.BytesIO(file.getvalue())), {}, rounds + 1
        for index in range(plan.parts):
            files = io.BytesIO(), io.BytesIO()
            title.measure_part(plan, index, [io.BytesIO(numbers[index])] if rounds > 1 else [], *files)
            evidence[index], numbers[index] = (file.getvalue() for file in files)
        found, used = title.join(plan, map(io.BytesIO, evidence.values()), map(io.BytesIO, numbers.values()))
    return Split(found.to_dict(), used, rounds)


def assert_as_unsplit(src, pvs, count, **options):
    found = split(src, pvs, count, **options)
    assert_same_result(found.result, framegauge.compare(src, pvs, **options).to_dict())
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("titles")


def test_every_metric_scores_as_unsplit(folder):
    found = split(source(folder), edited(folder, "drop and stall"), 4, metrics=SMALL_VIDEO)
    assert_same_result(found.result, measured_anew(folder, "drop and stall"))
    assert (found.parts, found.rounds) == (4, 1)


def test_so_do_those_that_need_larger_frames_or_the_whole_video(tmp_path):
    frames = read_planes(BIKES, 42, (400, 180))[26:]
    src = write_video(tmp_path / "src.y4m", frames)
    pvs = write_video(tmp_path / "pvs.mp4", frames[:8] + frames[9:], crf=30)
    metrics = "ms_ssim,cambi,psnr_const,vmaf,delta_e_itp:transfer=hlg"
    assert assert_as_unsplit(src, pvs, 2, metrics=metrics).parts == 2


@pytest.mark.parametrize("edit", ["drop", "long drop", "freeze", "stall"])
def test_a_fault_across_a_boundary_is_found_and_each_frame_is_measured_about_once(edit, folder, fed):  # noqa: F811
    found = split(source(folder), edited(folder, edit), 2, metrics=SOME)
    assert (found.result["alignment"]["src_frame"], found.rounds) == (EDITS[edit], 1)
    assert fed["PsnrMeter"] <= len(EDITS[edit]) + 3
    assert_same_result(found.result, framegauge.compare(source(folder), edited(folder, edit), metrics=SOME).to_dict())


def test_what_most_parts_paired_wrongly_is_shared_out_again(folder, blind_tracker):  # noqa: F811
    assert assert_as_unsplit(source(folder), edited(folder, "late start"), 3, metrics=SOME).rounds == 2


@pytest.mark.parametrize(
    "options",
    [
        {"align": "none", "max_frames": 30},
        {"align": "constant"},
        {"align": "native", "max_frames": 30},
        {"start": 10, "duration": 5},
        {"max_frames": 3},
    ],
    ids=str,
)
def test_options(options, folder):
    found = assert_as_unsplit(source(folder), edited(folder, "drop"), 4, metrics="psnr,opvq", **options)
    assert found.parts == min(4, options.get("max_frames", 4))


def filtered(folder, graph, *flags, name="pvs.mp4"):
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-y",
        "-i",
        source(folder),
        "-vf",
        graph,
        "-g",
        "12",
        "-frames",
        "24",
        *flags,
        folder / name,
    ]
    subprocess.run(command, check=True)
    return folder / name


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ("crop=iw-4:ih-2:0:0,pad=iw+4:ih+2:4:2", ""),
        ("crop=160:132:10:4,scale=176:144", "PVS"),
        ("pad=iw:ih+48:0:24", "PVS"),
        ("scale=out_range=full,setparams=range=tv", ""),
        ("scale=in_color_matrix=bt601:out_color_matrix=bt709,setparams=colorspace=bt709", ""),
        ("fps=2.5", ""),
        ("fps=10", ""),
    ],
    ids=["shifted", "zoomed", "boxed", "other levels", "other matrix", "slower", "faster"],
)
def test_the_parts_agree_on_what_is_found_from_the_pictures(graph, words, folder):
    found = assert_as_unsplit(source(folder), filtered(folder, graph), 2, metrics="psnr,opvq", max_frames=24)
    assert found.parts == 2
    assert words in " ".join(found.result["conversions"])


def test_an_rgb_source_is_read_at_full_range_in_parts_too(folder):
    src = filtered(folder, "format=bgr0", "-c:v", "ffv1", name="rgb.mkv")
    assert_as_unsplit(src, edited(folder, "drop"), 2, metrics="psnr,spectrum,siti,ciede2000", max_frames=20)


def test_identical_videos_are_known_as_such(folder):
    assert assert_as_unsplit(source(folder), source(folder), 3, metrics="psnr").result["identical"]


def test_a_file_that_cannot_be_sought_is_decoded_up_to_each_part(folder):
    pvs = write_video(folder / "bare.h264", carphone(), fps=FPS, crf=20, options=OPEN_GOP)
    assert assert_as_unsplit(source(folder), pvs, 3, metrics="psnr").parts == 3


def test_a_damaged_video_is_measured_whole(folder):
    data = write_video(folder / "a.ts", carphone(), fps=FPS, crf=20, options=OPEN_GOP).read_bytes()
    middle = len(data) // 2 // 188 * 188
    (folder / "a.ts").write_bytes(data[:middle] + data[middle + 188 :])
    found = assert_as_unsplit(source(folder), folder / "a.ts", 3, metrics="psnr")
    assert found.parts == 1
    assert "damaged" in [warning["code"] for warning in found.result["warnings"]]


def test_a_part_that_reads_the_videos_otherwise_is_not_mixed_in(folder, monkeypatch):
    releases = iter(["another release"])
    monkeypatch.setattr(measuring, "reading_of", lambda pair: next(releases, None) or reading_of(pair))
    assert assert_as_unsplit(source(folder), edited(folder, "plain"), 2, metrics="psnr").parts == 1


def test_with_no_metric_that_can_be_split_there_is_one_part(folder):
    found = split(source(folder), edited(folder, "plain"), 3, metrics="psnr_const", max_frames=12)
    assert (found.parts, found.rounds) == (1, 0)


def test_videos_that_do_not_match_are_refused_by_the_join(folder):
    other = write_video(folder / "other.mp4", read_planes(BIKES, 30, (176, 144)), fps=FPS, crf=20)
    with pytest.raises(NoMatchError):
        split(source(folder), other, 2, metrics="psnr", max_frames=12)
