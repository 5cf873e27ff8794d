"""The J.247 models on damage that their annexes did not foresee."""

import pytest

import framegauge
from benchmarks.parts.time_damage import black_like
from framegauge.metrics.psytechnics.mapping import dmos
from tests.support.clips import carphone, write_video

FRAMES = 50


@pytest.fixture
def compare(tmp_path):
    def run(pvs, metrics, *, src=None, crf=24, align="auto"):
        src = write_video(tmp_path / "src.y4m", src or carphone(FRAMES), fps=25)
        pvs = write_video(tmp_path / "pvs.mkv", pvs, fps=25, crf=crf)
        return framegauge.compare(src, pvs, metrics=metrics, align=align)

    return run


def range_warnings(result):
    return [warning.message for warning in result.warnings if warning.code == "outside_range"]


def held_for(periods, frames):
    return [frames[index - index % periods] for index in range(len(frames))]


@pytest.mark.parametrize("align", ["auto", "native"])
@pytest.mark.parametrize("periods", [10, FRAMES], ids=["slideshow", "one picture"])
def test_psytechnics_marks_a_held_picture_down_by_one_and_a_half(compare, align, periods):
    plain = compare(carphone(FRAMES), "psytechnics", align=align)
    held = compare(held_for(periods, carphone(FRAMES)), "psytechnics", align=align)
    assert held.scores["psytechnics"] <= plain.scores["psytechnics"] - 1.5
    assert not any("beyond Annex C" in note for note in plain.metrics["psytechnics"].notes)


def test_psytechnics_holds_a_slideshow_against_the_frames_that_were_due(compare):
    slideshow = held_for(10, carphone(FRAMES))
    auto, none = (compare(slideshow, "psytechnics", crf=None, align=align) for align in ("auto", "none"))
    assert auto.metrics["psytechnics"].traces["pyr_snr1"] == none.metrics["psytechnics"].traces["pyr_snr1"]


def test_psytechnics_says_where_it_goes_beyond_the_annex(compare):
    frames = carphone(FRAMES)
    stalled = compare([*frames[:20], *[frames[19]] * FRAMES, *frames[20:]], "psytechnics", crf=None)
    stale_share = (FRAMES - 2) / (2 * FRAMES)  # at 25 fps the first two repeats are under 0.1 s old
    annex = stalled.metrics["psytechnics"]
    pictures = dmos("qcif", annex.values)
    assert annex.score == pytest.approx(1 + (pictures - 1) * (1 - stale_share) / 0.8, abs=0.01)
    assert "beyond Annex C" in annex.notes[-1]


def test_one_black_frame_takes_ntt_and_pevq_outside_their_range(compare):
    frames = carphone(FRAMES)
    result = compare([*frames[:20], black_like(frames[0]), *frames[21:]], "ntt,pevq")
    ntt, pevq = range_warnings(result)
    assert result.scores["ntt"] < 1
    assert f"`ave_meb` to {result.metrics['ntt'].values['ave_meb']:.3g}" in ntt
    assert f"`introduced` to {result.metrics['pevq'].values['introduced']:.3g}" in pevq


def test_a_dot_on_a_lossless_copy_takes_yonsei_outside_its_range(compare):
    dotted = [(luma.copy(), cb, cr) for luma, cb, cr in carphone(FRAMES)]
    for luma, _, _ in dotted:
        luma[60:64, 60:64] = 235
    result = compare(dotted, "yonsei", crf=None)
    (message,) = range_warnings(result)
    assert f"`blocking` is {result.metrics['yonsei'].values['blocking']:.0f}" in message


@pytest.mark.parametrize(("crf", "periods"), [(None, 1), (12, 1), (28, 1), (44, 1), (24, 10)])
def test_coding_and_freezes_are_within_every_range(compare, crf, periods):
    assert range_warnings(compare(held_for(periods, carphone(FRAMES)), "ntt,pevq,yonsei", crf=crf)) == []
