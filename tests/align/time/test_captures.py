"""Captures and edits: far cuts, loops, slides, another rate tag, and an inserted slate."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest

import framegauge
from benchmarks.parts import captures
from benchmarks.parts.captures import CAPTURES, FPS
from benchmarks.parts.time_damage import at_rate, black_like, by_repeats, drop, stall, telecined
from framegauge.batch.rows import measurement_of
from framegauge.codecs.bitrate import measure_coding
from framegauge.result import Event
from framegauge.video.conversion.telecine import pulldown_order
from framegauge.video.inputs import Input, Limits
from tests.inputs.case import psnr
from tests.support.clips import carphone, write_video
from tests.support.time_cases import after_x264, coded, source

MODELS = "dmos,pevq,psytechnics,ntt,yonsei"


@pytest.fixture
def compare(tmp_path):
    def run(src, pvs, *, fps=FPS, times=None, metrics="psnr", **options):
        src = write_video(tmp_path / "src.y4m", src, fps=FPS)
        pvs = write_video(tmp_path / "pvs.mkv", pvs, fps=fps, times=times)
        return framegauge.compare(src, pvs, metrics=metrics, **options)

    return run


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", CAPTURES)
def test_each_kind_of_capture_is_paired_and_reported(tmp_path, kind, seed):
    capture = kind(carphone(), np.random.default_rng(seed))
    alignment = framegauge.compare(*capture.write(tmp_path, crf=24), metrics="psnr").alignment
    assert capture.exact_frames(alignment) == len(capture.shown)
    assert capture.is_reported_by(alignment), alignment.events


@pytest.mark.parametrize("kind", [captures.clock_restart, captures.slides, captures.inverse_telecine, captures.slate])
def test_what_loses_no_picture_costs_nothing_in_the_time_part_of_dmos(tmp_path, kind):
    paths = kind(carphone(40), np.random.default_rng(2)).write(tmp_path, crf=24)
    assert framegauge.compare(*paths, metrics="dmos", skip_unmatched=True).metrics["dmos"].values["time"] == 5


def test_a_loop_is_paired_to_its_first_and_last_few_frames(compare):
    shown = [index % 60 for index in range(58, 123)]
    result = compare(source(), after_x264([source()[index] for index in shown]))
    assert result.alignment.src_frame == shown
    assert [event.kind for event in result.alignment.events] == ["rewind", "rewind"]


def test_pulldown_is_found_where_the_motion_is_uneven():
    film = [planes for index, planes in enumerate(carphone()) if index % 12 in (0, 1, 6, 7)]
    assert pulldown_order(luma for luma, _, _ in telecined(film)) == "tff"
    assert pulldown_order(luma for luma, _, _ in film) is None


HOLDS = [20, 1, 35, 2, 14, 27]
STARTS = np.cumsum([0, *HOLDS[:-1]]).tolist()


def slides(frames):
    return [planes for planes, hold in zip(frames[::10], HOLDS, strict=True) for _ in range(hold)]


def test_duplicates_that_are_left_out_cost_nothing(compare):
    whole = compare(slides(source()), slides(coded()), metrics=MODELS)
    result = compare(slides(source()), coded()[::10], times=[start / FPS for start in STARTS], metrics=MODELS)
    assert (result.alignment.src_frame, result.alignment.events, result.alignment.coverage) == (STARTS, [], 1)
    assert result.scores == pytest.approx(whole.scores)
    assert codes(result) == codes(whole)


def test_a_slide_that_is_left_out_is_a_drop(compare):
    result = compare(slides(source()), drop(coded()[::10], 2, 1), times=[at / FPS for at in drop(STARTS, 2, 1)])
    assert result.alignment.events == [Event("drop", 2, HOLDS[2], STARTS[2])]
    assert result.alignment.coverage == pytest.approx(1 - HOLDS[2] / sum(HOLDS))


def test_a_slide_that_stays_too_long_is_a_freeze(compare):
    times = [start / FPS + 2 * (index > 2) for index, start in enumerate(STARTS)]
    result = compare(slides(source()), coded()[::10], times=times)
    assert [(event.kind, event.frames) for event in result.alignment.events] == [("freeze", 2 * FPS)]


@pytest.mark.parametrize("align", ["auto", "constant", "none"])
@pytest.mark.parametrize("fps", [20, 30])
def test_another_rate_tag_buys_no_bit_rate(tmp_path, fps, align):
    src = write_video(tmp_path / "src.y4m", source()[:30], fps=FPS)
    pvs = write_video(tmp_path / "pvs.mp4", source()[:30], fps=fps, crf=28)
    result = framegauge.compare(src, pvs, metrics="psnr", align=align)
    row = measurement_of(result, measure_coding(Input.at(pvs), result, Limits(), None))
    assert row.bitrate_kbps == pytest.approx(8 * row.bytes / (30 / FPS) / 1000)
    assert row.bits_per_pixel == pytest.approx(8 * row.bytes / (30 * 176 * 144))
    assert "speed_differs" in codes(result)


def test_a_clock_that_leaps_buys_no_bit_rate(tmp_path):
    src, pvs = captures.Capture(source()[:30], list(range(30)), clocks=(20, 5000)).write(tmp_path, crf=28)
    result = framegauge.compare(src, pvs, metrics="psnr")
    assert measure_coding(Input.at(pvs), result, Limits(), None).seconds == pytest.approx(30 / FPS)


@pytest.mark.parametrize(
    ("pvs", "fps", "speed"),
    [
        (lambda frames: drop(stall(frames, 40, 9), 10, 4), 20, 0.8),
        (lambda frames: frames[10:40], 30, 1.2),
        (lambda frames: frames[::2], 10, 0.8),
        (lambda frames: drop(stall(frames, 40, 9), 10, 4), 25, 1),
        (lambda frames: at_rate(frames, Fraction(4, 5)), 20, 1),
        (lambda frames: at_rate(frames, Fraction(6, 5)), 30, 1),
        (lambda frames: by_repeats(frames, Fraction(1, 8))[3:-6], 25, 1),
    ],
    ids=["with faults", "excerpt", "half the frames", "faults alone", "converted down", "converted up", "repeats"],
)
def test_the_speed_is_that_of_the_frames_that_play(compare, pvs, fps, speed):
    result = compare(source(), pvs(coded()), fps=fps)
    assert result.alignment.speed == pytest.approx(speed)
    assert ("speed_differs" in codes(result)) == (speed != 1)


def with_slate(frames, at=24):
    luma, cb, cr = black_like(frames[0])
    return [*frames[:at], *[(luma + 25, cb + 112, cr)] * 25, *frames[at:]]


@pytest.mark.parametrize("align", ["auto", "native"])
def test_skip_unmatched_scores_the_programme_alone(compare, align):
    options = {"metrics": f"psnr,{MODELS}", "align": align}
    result = compare(source(), with_slate(coded()), skip_unmatched=True, **options)
    assert result.scores == pytest.approx(compare(source(), coded(), **options).scores)
    assert result.scores["psnr"] == pytest.approx(psnr(source(), coded()))
    assert result.metrics["psnr"].traces["y"][24:49] == [None] * 25


def test_a_calm_moment_beside_a_slate_is_no_freeze(compare):
    result = compare(carphone(), after_x264(with_slate(carphone(), 41), 34))
    assert result.alignment.events == [Event("unmatched", 41, 25)]


def test_skip_unmatched_keeps_the_events_and_warnings(compare):
    scored, skipped = (compare(source(), with_slate(coded()), skip_unmatched=skip) for skip in (False, True))
    assert skipped.alignment == dataclasses.replace(scored.alignment, stand_ins=[])
    assert skipped.alignment.events == [Event("unmatched", 24, 25)]
    assert codes(skipped) == codes(scored) == ["frames_foreign", "low_coverage"]


@pytest.mark.parametrize("align", ["none", "constant"])
def test_skip_unmatched_is_said_to_do_nothing_where_frames_are_paired_by_position(compare, align):
    assert codes(compare(source()[:20], coded()[:20], align=align, skip_unmatched=True)) == ["option_ignored"]
