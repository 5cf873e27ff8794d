"""A comparison in several ranges at once gives the result of one range."""

import dataclasses
import itertools
import threading
from unittest import mock

import av
import numpy as np
import pytest

import framegauge
from framegauge.align.time import tracker
from framegauge.engine import loop, progress
from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.measure import frame_buffer
from framegauge.metrics._j247 import window_meter
from framegauge.spool import DEFAULT_BUDGET_BYTES
from framegauge.video.files import decode
from framegauge.video.inputs import Input, Limits
from framegauge.video.tracks import seeking
from tests.engine.test_measure_once import SMALL_VIDEO, blind_tracker, fed, measured_anew  # noqa: F401
from tests.support.clips import carphone, write_video
from tests.support.titles import EDITS, FPS, FRAMES, assert_same_result, edited, in_short_ranges, source

THREE_RANGES = 12
"""Threads."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("titles")


@pytest.fixture
def measured(monkeypatch):
    """The ranges of each round."""
    rounds, measure = {}, loop.measure

    def noted(comparison, plan, frames, *rest):
        rounds.setdefault(id(plan), (plan, []))[1].append(frames)
        return measure(comparison, plan, frames, *rest)

    in_short_ranges(monkeypatch)
    monkeypatch.setattr(loop, "measure", noted)
    return lambda: [sorted(ranges, key=lambda it: it.start) for _, ranges in rounds.values()]


def assert_as_in_one(src, pvs, **options):
    result = framegauge.compare(src, pvs, threads=THREE_RANGES, **options)
    assert_same_result(result.to_dict(), framegauge.compare(src, pvs, threads=1, **options).to_dict())
    return result


def test_every_metric_scores_as_in_one_range(folder, measured):
    expected = measured_anew(folder, "drop and stall")
    result = framegauge.compare(source(folder), edited(folder, "drop and stall"), metrics=SMALL_VIDEO, threads=12)
    assert_same_result(result.to_dict(), expected)
    assert max(map(len, measured())) == 3


@pytest.mark.parametrize("edit", EDITS)
def test_faults_are_followed_in_every_range(edit, folder, measured, fed):  # noqa: F811
    result = framegauge.compare(source(folder), edited(folder, edit), metrics="psnr", threads=THREE_RANGES)
    assert result.alignment.src_frame == EDITS[edit]
    assert len(measured()[0]) == 3
    assert fed["PsnrMeter"] <= len(EDITS[edit]) + 3


@pytest.mark.parametrize("options", [{"align": "none"}, {"align": "constant"}, {"start": 3, "duration": 18}], ids=str)
def test_options(options, folder, measured):
    assert_as_in_one(source(folder), edited(folder, "late start"), metrics="psnr,siti,opvq", **options)
    assert len(measured()[0]) == 3


def test_a_second_round_is_in_ranges_too(folder, measured, blind_tracker):  # noqa: F811
    assert_as_in_one(source(folder), edited(folder, "late start"), metrics="psnr,siti")
    assert [len(ranges) for ranges in measured()[:2]] == [3, 3]


def test_ranges_are_cut_at_key_frames_so_that_little_is_decoded_twice(tmp_path, measured, monkeypatch):
    options = {"g": "30", "sc_threshold": "0"}
    src, pvs = (write_video(tmp_path / f"{crf}.mp4", carphone(), fps=FPS, crf=crf, options=options) for crf in (8, 24))
    starts = []

    def noted(opener, *arguments, key, **options):
        starts.append((opener.input.name, round((key or 0) / 10240 * FPS)))
        return decode.decode(opener, *arguments, key=key, **options)

    monkeypatch.setattr(seeking, "decode", noted)
    framegauge.compare(src, pvs, metrics="psnr,siti", threads=16)
    assert measured() == [[range(38), range(38, 68), range(68, 98), range(98, 120)]]
    assert sorted(starts) == sorted(itertools.product(["8.mp4", "24.mp4"], [0, 30, 60, 90]))


@pytest.mark.parametrize(
    ("options", "limits", "count"),
    [
        ({"threads": 7}, {}, 1),
        ({"threads": 8}, {}, 2),
        ({"threads": 16, "max_frames": 50}, {}, 2),
        ({"threads": 16}, {"memory_bytes": 160 << 20}, 2),
        ({"threads": 16, "metrics": "pevq,opvq,ntt,yonsei"}, {"memory_bytes": 160 << 20}, 1),
        ({"threads": 16, "metrics": "psnr,psnr_const:x=0:y=0:t=0"}, {}, 1),
    ],
    ids=["few cores", "more cores", "short", "little memory", "four windows in it", "a metric that cannot be split"],
)
def test_the_number_of_ranges(folder, measured, options, limits, count):
    request = Request.parse(**{"metrics": "psnr", **options}, limits=Limits(**limits))
    compare_inputs(Input.at(source(folder)), [Input.at(edited(folder, "plain"))], request)
    assert [len(ranges) for ranges in measured()] == [count]


def test_a_file_that_cannot_be_sought_is_one_range(folder, measured):
    pvs = write_video(folder / "bare.h264", carphone(), fps=FPS, crf=20, options={"g": "12"})
    framegauge.compare(source(folder), pvs, metrics="psnr", threads=16)
    assert measured() == [[range(FRAMES)]]


def test_an_error_in_one_range_stops_the_others(folder, measured):
    def cancel(share):
        if share > 0.1:
            raise TimeoutError

    before = set(threading.enumerate())
    with pytest.raises(TimeoutError):
        framegauge.compare(source(folder), edited(folder, "plain"), metrics="psnr", threads=12, progress=cancel)
    assert set(threading.enumerate()) <= before


def with_a_broken_packet(folder, index):
    """The length of its first NAL unit is far too great."""
    path = write_video(folder / f"broken {index}.mp4", carphone(), fps=FPS, crf=24, options={"g": "12"})
    with av.open(path) as container:
        position = [packet.pos for packet in container.demux(video=0)][index]
    with path.open("r+b") as file:
        file.seek(position)
        file.write(b"\xff\xff\xff\xf0")
    return path


@pytest.mark.parametrize("packet", [50, FRAMES - 5, FRAMES - 1])
def test_damage_gives_one_result_whatever_the_threads(folder, measured, packet):
    pvs = with_a_broken_packet(folder, packet)
    results = [framegauge.compare(source(folder), pvs, metrics="psnr", threads=threads) for threads in (1, 7, 12)]
    assert results[0] == results[1] == results[2]
    assert results[0].pvs.frames == FRAMES - 1
    assert "damaged" in [warning.code for warning in results[0].warnings]


@pytest.mark.parametrize("options", [{"max_frames": 48}, {"duration": 48 / FPS}], ids=str)
def test_damage_just_past_the_frames_asked_for_is_not_met_by_more_threads(folder, options):
    pvs = with_a_broken_packet(folder, 50)
    one, many = (framegauge.compare(source(folder), pvs, metrics="psnr", threads=it, **options) for it in (1, 7))
    assert one == many
    assert not one.warnings


def test_a_range_past_the_end_of_a_source_that_is_cut_short(folder, measured):
    whole = write_video(folder / "whole.mp4", carphone(), fps=FPS, crf=8, options={"g": "12"})
    with av.open(whole) as given, av.open(folder / "cut.mp4", "w", options={"movflags": "faststart"}) as made:
        stream = made.add_stream_from_template(given.streams.video[0])
        for packet in itertools.islice(given.demux(video=0), 61):
            packet.stream = stream
            made.mux(packet)
    (folder / "cut.mp4").write_bytes((folder / "cut.mp4").read_bytes()[:-200])
    assert assert_as_in_one(folder / "cut.mp4", edited(folder, "plain"), metrics="psnr").src.frames == 60
    assert len(measured()[0]) == 3


@pytest.fixture
def no_disk(monkeypatch):
    """Only the spool's: Numba opens temporary files too, as it loads a kernel."""
    refusing = mock.Mock(TemporaryFile=lambda **_: pytest.fail("frames went to disk"))
    monkeypatch.setattr("framegauge.spool.tempfile", refusing)


def test_a_plain_encode_keeps_its_look_back_in_memory_however_large_its_frames(folder, monkeypatch, no_disk):
    """As at 2160p, where five frames fill the budget."""
    for module in (frame_buffer, tracker):
        monkeypatch.setattr(module, "HELD_BYTES", 5 * 176 * 144 * 3 // 2)
    monkeypatch.setattr("framegauge_gpu.backend.CPU_BATCH_FRAMES", 1)
    result = framegauge.compare(source(folder), edited(folder, "plain"), metrics="psnr,siti")
    assert result.alignment.src_frame == EDITS["plain"]


@pytest.mark.parametrize(("fps", "options"), [(60, {}), (25, {"metrics": "pevq,yonsei"})])
def test_the_longest_window_of_full_size_frames_stays_in_memory(tmp_path, monkeypatch, no_disk, fps, options):
    """Even of noise, which packing does not shrink. The spare budget is cut down as the picture is."""
    generator, shapes = np.random.default_rng(0), [(48, 64), (24, 32), (24, 32)]
    noise = ([[generator.integers(0, 256, it, np.uint8) for it in shapes] for _ in range(12 * fps)] for _ in range(2))
    files = [write_video(tmp_path / f"{side}.y4m", frames, fps=fps) for side, frames in enumerate(noise)]
    monkeypatch.setattr(window_meter, "DEFAULT_BUDGET_BYTES", DEFAULT_BUDGET_BYTES * 64 * 48 // (640 * 480))
    result = framegauge.compare(*files, align="none", **options)
    assert [window.frames for window in result.metrics["pevq"].windows] == [12 * fps]


def test_every_decode_reports_progress(tmp_path, monkeypatch):
    """Here those of the search for a zoom too."""
    frames = [
        [np.ascontiguousarray(plane[8 >> bool(i) :, 10 >> bool(i) :]) for i, plane in enumerate(f)]
        for f in carphone(30)
    ]
    src, pvs = write_video(tmp_path / "src.mp4", carphone(30), crf=8), write_video(tmp_path / "pvs.mp4", frames, crf=20)
    events, frames_of = [], decode._frames

    def noted(*arguments):
        for frame in frames_of(*arguments):
            events.append("frame")
            yield frame

    monkeypatch.setattr(decode, "_frames", noted)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_TICKS", -1)
    result = framegauge.compare(src, pvs, metrics="psnr", threads=1, progress=lambda share: events.append("report"))
    assert dataclasses.astuple(result.alignment.area) == (10, 8, 166, 136)
    assert events.count("frame") > 60
    assert max(len(list(run)) for event, run in itertools.groupby(events) if event == "frame") <= 4
