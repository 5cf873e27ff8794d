"""What a PVS leaves out is scored, or else counted: ruined ends, and the frames of a lower rate."""

from fractions import Fraction

import numpy as np
import pytest

import framegauge
from benchmarks.parts.time_damage import at_rate, black_like, by_repeats
from framegauge.align.auto import AutoAligner
from framegauge.report.vmaf_log import vmaf_log
from framegauge.result import Event
from tests.engine.test_parts import assert_as_unsplit
from tests.inputs.case import psnr
from tests.support.clips import write_video
from tests.support.time_cases import ALL, coded, source

FPS = 25


@pytest.fixture
def compare(tmp_path):
    def run(pvs, *, fps=FPS, times=None, metrics="psnr", **options):
        src = write_video(tmp_path / "src.y4m", source(), fps=FPS)
        pvs = write_video(tmp_path / "pvs.mkv", pvs, fps=fps, times=times)
        return framegauge.compare(src, pvs, metrics=metrics, **options)

    return run


def noise(count):
    generator, (_, cb, cr) = np.random.default_rng(5), black_like(source()[0])
    return [(generator.integers(256, size=(144, 176), dtype=np.uint8), cb, cr) for _ in range(count)]


def black(count):
    return [black_like(source()[0])] * count


@pytest.mark.parametrize("ruin", [noise, black])
@pytest.mark.parametrize(("head", "tail"), [(0, 2), (1, 0), (7, 11)])
def test_ruined_ends_are_scored_against_the_frames_that_were_due(compare, ruin, head, tail):
    pvs = ruin(head) + coded()[head : 60 - tail] + ruin(tail)
    result = compare(pvs)
    assert result.scores["psnr"] == pytest.approx(psnr(source(), pvs))
    events = [Event("unmatched", 0, head), Event("unmatched", 60 - tail, tail)]
    assert result.alignment.events == [event for event in events if event.frames]


def test_a_leader_is_scored_only_from_where_the_src_begins(compare):
    pvs = black(9) + coded()[3:58] + black(6)
    result = compare(pvs)
    assert result.alignment.stand_ins == [(6, 0), (7, 1), (8, 2), (64, 58), (65, 59)]
    assert result.scores["psnr"] == pytest.approx(psnr(source(), pvs[6:66]))


@pytest.mark.parametrize("ratio", [1, Fraction(1, 3), Fraction(4, 5), 2])
def test_black_around_the_whole_src_is_not_scored_at_any_rate(compare, ratio):
    pvs = at_rate(coded(), ratio)
    result = compare(black(4) + pvs + black(4), fps=FPS * ratio)
    assert result.alignment.stand_ins == []
    assert result.scores["psnr"] == pytest.approx(psnr(at_rate(source(), ratio), pvs))


def test_ruined_ends_at_a_lower_rate(compare):
    pvs = noise(2) + coded()[6:57:3] + noise(1)
    assert compare(pvs, fps=Fraction(FPS, 3)).scores["psnr"] == pytest.approx(psnr(source()[::3], pvs))
    viewed = compare(pvs, fps=Fraction(FPS, 3), lower_rate="repeat")
    assert viewed.scores["psnr"] == pytest.approx(psnr(source(), [pvs[frame // 3] for frame in ALL]))


def test_a_ruined_end_is_scored_in_a_range_too(compare):
    pvs = coded()[:37] + noise(3) + coded()[40:]
    result = compare(pvs, start=0.8, duration=0.8)
    assert result.scores["psnr"] == pytest.approx(psnr(source()[20:40], pvs[20:40]))


def test_skip_unmatched_leaves_the_ends_out(compare):
    result = compare(coded()[:58] + noise(2), skip_unmatched=True)
    assert result.scores["psnr"] == pytest.approx(psnr(source()[:58], coded()[:58]))


def test_the_opinion_models_take_ruined_ends(compare):
    models = "dmos,pevq,opvq,psytechnics,ntt,yonsei"
    whole, ruined = (compare(pvs, metrics=models).scores for pvs in (coded(), noise(6) + coded()[6:54] + noise(6)))
    assert [name for name in whole if ruined[name] >= whole[name]] == []


@pytest.mark.parametrize("lower_rate", [None, "skip"])
def test_a_lower_rate_keeps_the_score_of_the_frames_that_it_has(compare, lower_rate):
    result = compare(coded()[::4], fps=Fraction(FPS, 4), lower_rate=lower_rate)
    assert result.scores["psnr"] == pytest.approx(psnr(source()[::4], coded()[::4]))
    assert (result.alignment.coverage, result.alignment.rate_coverage) == (1, 0.25)


UNEVEN = [*range(20), 23, 24, 30, 32, 41, *range(45, 60)]
# The SRC frames that the PVS holds, its frame rate, and the SRC frame at which each comes on screen.
LOWER_RATES = {
    "every fourth": (ALL[::4], Fraction(FPS, 4), ALL[::4]),
    "the middle one of three": (ALL[1::3], Fraction(FPS, 3), ALL[::3]),
    "by repeats": (by_repeats(ALL, Fraction(1, 3)), FPS, ALL),
    "variable": (UNEVEN, FPS, UNEVEN),
}


@pytest.mark.parametrize("name", LOWER_RATES)
def test_repeat_scores_each_src_frame_against_the_picture_then_on_screen(compare, name):
    kept, fps, begins = LOWER_RATES[name]
    times = np.divide(begins, FPS) if name == "variable" else None
    result = compare([coded()[frame] for frame in kept], fps=fps, times=times, lower_rate="repeat")
    viewed = [coded()[kept[index]] for index in np.searchsorted(begins, ALL, "right") - 1]
    assert result.scores["psnr"] == pytest.approx(psnr(source(), viewed))
    by_frame = [psnr([src], [pvs]) for src, pvs in zip(source(), viewed, strict=True)]
    assert result.metrics["psnr"].values["p5"] == pytest.approx(np.percentile(by_frame, 5))
    assert (result.alignment.coverage, result.alignment.rate_coverage) == (1, len(set(kept)) / 60)


def test_repeat_changes_only_the_metrics_that_cannot_see_the_rate(compare):
    options = {"fps": Fraction(FPS, 4), "metrics": "dmos,pevq,opvq,ssim"}
    own, viewed = (compare(coded()[::4], lower_rate=choice, **options).scores for choice in (None, "repeat"))
    assert [name for name in own if viewed[name] != own[name]] == ["opvq", "ssim"]


def test_a_vmaf_log_pools_variable_frames_by_their_time_too(compare):
    pvs, times = [coded()[frame] for frame in UNEVEN], np.divide(UNEVEN, FPS)
    result = compare(pvs, times=times, metrics="vmaf", lower_rate="repeat")
    log = vmaf_log(result, 1)
    by_time = np.average([frame["metrics"]["vmaf"] for frame in log["frames"]], weights=np.diff(UNEVEN, append=60))
    assert log["pooled_metrics"]["vmaf"]["mean"] == pytest.approx(by_time)


def test_the_first_guess_holds_for_a_plain_lower_rate_so_that_nothing_is_measured_twice(compare, monkeypatch):
    conclude, held = AutoAligner.conclude, []

    def checked(aligner):
        held.append((pairing := conclude(aligner)).measures_as(aligner.guess))
        return pairing

    monkeypatch.setattr(AutoAligner, "conclude", checked)
    compare(coded()[::2], fps=Fraction(FPS, 2), lower_rate="repeat")
    assert held == [True]


@pytest.mark.parametrize("first", [0, 30])
def test_a_split_job_scores_a_lower_rate_and_a_ruined_end_as_a_whole_one_does(tmp_path, first):
    src = write_video(tmp_path / "src.y4m", source(), fps=FPS)
    pvs = write_video(tmp_path / "pvs.mkv", coded()[first:57:3] + noise(1), fps=Fraction(FPS, 3))
    assert assert_as_unsplit(src, pvs, 3, metrics="psnr,siti,opvq", lower_rate="repeat").parts == 3


def test_lower_rate_is_said_to_do_nothing_where_frames_are_paired_by_position(compare):
    result = compare(coded(), align="none", lower_rate="repeat")
    assert ([warning.code for warning in result.warnings], result.alignment.lower_rate) == (["option_ignored"], None)
