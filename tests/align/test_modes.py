import numpy as np
import pytest

import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone
from tests.support.stills import degenerate_pairs, write_luma


def compare(folder, src, pvs):
    paths = write_luma(folder / "src.nut", src), write_luma(folder / "pvs.nut", pvs)
    return framegauge.compare(*paths, metrics="psnr", align="constant")


def luma(count=40):
    return np.array([y for y, _, _ in carphone(count)])


def test_a_plain_encode_is_left_where_it_is():
    result = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="psnr", align="constant")
    assert result.alignment.src_frame == list(range(120))
    assert result.scores["psnr"] == pytest.approx(24.792713, abs=1e-6)  # FFmpeg 5.1
    assert (result.alignment.gain, result.alignment.offset) == pytest.approx((0.99, 1.373), abs=5e-5)  # psnr_search 1.2
    assert result.warnings == []


def test_a_late_and_shifted_copy_is_measured_on_the_overlap(tmp_path):
    result = compare(tmp_path, luma(), np.roll(luma(), (3, 1, -1), (0, 1, 2)))
    assert result.alignment.src_frame == [None] * 3 + list(range(37))
    assert (result.alignment.dx, result.alignment.dy, result.alignment.coverage) == (1, -1, 37 / 40)
    assert result.scores["psnr"] == 100


def test_gain_and_offset_are_reported_and_still_count(tmp_path):
    half = luma() // 2
    result = compare(tmp_path, 2 * half, half[5:] + 10)
    assert result.alignment.src_frame == list(range(5, 40))
    assert (result.alignment.gain, result.alignment.offset) == (2, -20)
    assert result.scores["psnr"] < 20


@pytest.mark.parametrize("shift", [(0, 0, 3), (10, 0, 0)])
def test_a_shift_beyond_the_search_is_warned_of(tmp_path, shift):
    result = compare(tmp_path, luma(60), np.roll(luma(60), shift, (0, 1, 2)))
    assert "shift_at_limit" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize("name", degenerate_pairs())
def test_degenerate_input_is_not_shifted(tmp_path, name):
    src, pvs = degenerate_pairs()[name]
    alignment = compare(tmp_path, src, pvs).alignment
    assert (alignment.src_frame, alignment.dx, alignment.dy) == (list(range(len(pvs))), 0, 0)
