"""PEVQ on real video that freezes, drops frames or starts late."""

import numpy as np
import pytest

import framegauge
from framegauge.metrics.pevq.repeats import mos_degradation
from tests.support.clips import BIKES, read_planes, write_video

FPS, FRAMES = 25, 100
PLAIN = list(range(FRAMES))
SKIPPING = [*range(40), *[40] * FPS, *range(40 + FPS, FRAMES)]
STALLING = [*range(40), *[40] * FPS, *range(41, FRAMES)]
FROZEN_END = [*range(75), *[75] * FPS]
STALL = 0.7981483 * mos_degradation(1)
SKIP = 0.2018517 * mos_degradation(24 / FPS)


@pytest.fixture(scope="module")
def bikes():
    return read_planes(BIKES, FRAMES, (160, 68))


@pytest.fixture
def compare(bikes, tmp_path):
    """Compares the clip with itself played in another order, and through x264 if `crf` is given."""

    def run(order, align, crf=None, src_order=PLAIN, fps=FPS, metrics="pevq", times=None, **settings):
        src = write_video(tmp_path / "src.y4m", [bikes[index] for index in src_order], fps=FPS)
        name = "pvs.y4m" if crf is None else "pvs.mp4"
        pvs = write_video(tmp_path / name, [bikes[index] for index in order], fps=fps, crf=crf, times=times)
        return framegauge.compare(src, pvs, metrics=metrics, align=align, **settings)

    return run


@pytest.mark.parametrize("align", ["auto", "native"])
def test_a_second_s_freeze_lowers_the_score_of_an_encode(compare, align):
    plain, *frozen = (compare(order, align, crf=26).metrics["pevq"] for order in (PLAIN, SKIPPING, STALLING))
    assert plain.values["frame_repeat"] == 0
    for pevq in frozen:
        assert pevq.values["frame_repeat"] > 1
        assert 1.5 < pevq.score < plain.score - 0.3


@pytest.mark.parametrize(
    ("align", "order", "expected"),
    [
        ("auto", SKIPPING, STALL + SKIP),
        ("auto", STALLING, STALL),
        ("native", SKIPPING, STALL + SKIP),
        ("native", STALLING, STALL),
        ("native", FROZEN_END, STALL),
        ("none", SKIPPING, STALL + SKIP),
        ("constant", SKIPPING, STALL + SKIP),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_exact_freeze_is_weighed_by_its_length_and_the_src_runs_on_through_it(compare, align, order, expected):
    pevq = compare(order, align, metrics="pevq:colour_correction=false").metrics["pevq"]
    assert pevq.values["frame_repeat"] == pytest.approx(expected)
    repeats = np.flatnonzero(np.diff(order) == 0) + 1
    assert np.flatnonzero(pevq.traces["luma"]).tolist() == repeats.tolist()
    assert np.flatnonzero(pevq.traces["frame_repeat"]).tolist() == [repeats[0] - 1, *repeats]


def test_opvq_is_blind_to_a_freeze(compare):
    assert compare(STALLING, "auto", metrics="opvq").metrics["opvq"].values["luma"] == 0


@pytest.mark.parametrize("align", ["auto", "native", "none"])
def test_a_still_range_of_the_src_is_no_freeze(compare, align):
    pevq = compare(STALLING, align, crf=26, src_order=STALLING).metrics["pevq"]
    assert pevq.values["frame_repeat"] == 0


@pytest.mark.parametrize("align", ["auto", "native"])
def test_half_the_frame_rate_costs_motion_but_is_no_freeze(compare, align):
    pevq = compare(PLAIN[::2], align, fps=FPS / 2).metrics["pevq"]
    assert pevq.values["frame_repeat"] == 0
    assert pevq.values["omitted"] > 1


def test_half_the_frame_rate_is_still_seen_when_max_frames_makes_the_counts_equal(compare):
    auto, native = (compare(PLAIN[::2], align, fps=FPS / 2, max_frames=40) for align in ("auto", "native"))
    assert native.metrics["pevq"].values["frame_repeat"] == 0
    assert native.metrics["pevq"].score == pytest.approx(auto.metrics["pevq"].score, abs=0.3)


@pytest.mark.parametrize("align", ["auto", "native"])
def test_a_freeze_stored_as_a_gap_in_the_timestamps_weighs_as_repeated_frames_do(compare, align):
    kept = sorted(set(SKIPPING))
    pevq = compare(kept, align, crf=0, times=[index / FPS for index in kept]).metrics["pevq"]
    assert pevq.values["frame_repeat"] == pytest.approx(STALL + SKIP)


def test_native_registration_leaves_out_what_the_pvs_shows_after_the_src_has_ended(bikes, tmp_path):
    src = write_video(tmp_path / "src.y4m", bikes[:60], fps=FPS)
    pvs = write_video(tmp_path / "pvs.y4m", read_planes(BIKES, 120, (160, 68)), fps=FPS)
    pevq = framegauge.compare(src, pvs, metrics="pevq", align="native").metrics["pevq"]
    assert "PVS frames 0 to 59 with SRC frames 0 to 59: 0 repeated, 0 skipped, 60 left out" in pevq.notes[1]
    assert pevq.values["luma"] == 0


def test_native_registration_finds_a_late_start_and_a_drop(compare):
    result = compare([*range(3, 50), *range(55, FRAMES)], "native")
    pevq = result.metrics["pevq"]
    assert "PVS frames 0 to 91 with SRC frames 3 to 99: 0 repeated, 5 skipped" in pevq.notes[1]
    assert pevq.values["luma"] == 0
    assert pevq.values["frame_repeat"] == pytest.approx(0.2018517 * mos_degradation(5 / FPS))
    assert "native_registration_differs" not in [warning.code for warning in result.warnings]


def test_a_delay_beyond_the_reach_of_native_registration_brings_a_warning(compare):
    result = compare(PLAIN[70:], "native")
    assert "native_registration_differs" in [warning.code for warning in result.warnings]
