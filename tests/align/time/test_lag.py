"""An encoder's lag behind a smooth picture is no event and no shift, and a real one still is."""

import pytest

import framegauge
from benchmarks.parts.smooth_clips import FRAMES, SMOOTH_CLIPS, dissolve, out_of_focus
from benchmarks.parts.time_damage import drop, freeze, stall
from framegauge.result import Event
from tests.support.clips import carphone
from tests.support.time_cases import shifted, write_pair

ALL = list(range(FRAMES))


def compare(folder, src, pvs, **options):
    return framegauge.compare(*write_pair(folder, src, pvs, **options), metrics="psnr")


@pytest.mark.parametrize("name", SMOOTH_CLIPS)
def test_a_plain_encode_of_a_smooth_picture_is_frame_for_frame(tmp_path, name):
    frames = SMOOTH_CLIPS[name]()
    for crf, options in ((30, {}), (40, {"tune": "zerolatency"}), (45, {}), (51, {"preset": "medium"})):
        alignment = compare(tmp_path, frames, frames, crf=crf, options=options).alignment
        assert (crf, alignment.src_frame, alignment.events, alignment.dx, alignment.dy) == (crf, ALL, [], 0, 0)


def test_where_lag_is_assumed_the_result_says_that_it_is_unsure(tmp_path):
    result = compare(tmp_path, dissolve(), dissolve(), crf=45)
    assert "alignment_unsure" in {warning.code for warning in result.warnings}


def test_lag_after_a_real_drop_is_no_further_event(tmp_path):
    src = carphone()[50:90] + dissolve()
    alignment = compare(tmp_path, src, drop(src, 20, 3), crf=33).alignment
    assert alignment.events == [Event("drop", 20, 3, 20)]


@pytest.mark.parametrize("crf", [28, 36])
def test_a_doubled_first_frame_is_found_though_the_length_is_kept(tmp_path, crf):
    alignment = compare(tmp_path, carphone(), stall(carphone(), 1, 1)[:120], crf=crf).alignment
    assert alignment.src_frame[10:] == list(range(9, 119))


def test_a_real_freeze_in_a_smooth_picture_is_found(tmp_path):
    alignment = compare(tmp_path, out_of_focus(), freeze(out_of_focus(), 20, 15), crf=28).alignment
    (event,) = alignment.events
    assert (event.kind, event.pvs_frame + event.frames) == ("freeze", 35)


def test_a_real_shift_of_a_smooth_picture_is_found(tmp_path):
    alignment = compare(tmp_path, out_of_focus(), shifted(out_of_focus(), -8, 6), crf=28).alignment
    assert (alignment.dx, alignment.dy) == (-8, 6)
