"""The gates of a batch, and of a batch against an earlier one."""

import dataclasses
import json

import pytest

import framegauge
from framegauge.batch.analysis import summarise
from framegauge.batch.changes.trend import against_baseline
from framegauge.batch.gates import batch_failures
from framegauge.gate import Gate
from framegauge_cli.main import run
from tests.batch.test_changes import curve, row
from tests.support.clips import carphone, write_video

WHOLE = curve("a") + curve("b")


def summary(rows):
    return summarise("batch", rows, None, None)


def with_last(**changed):
    return [*WHOLE[:-1], row("b", 3, **changed)]


@pytest.mark.parametrize(
    ("before", "after", "failure"),
    [
        (WHOLE, curve("a", cost=1.02) + curve("b"), None),
        (WHOLE, curve("a", cost=0.5) + curve("b", cost=1.147), "b: BD-rate by psnr is +14.70%, over 2%"),
        (WHOLE, WHOLE[:-1], "b-3.mp4: it is missing from the later batch"),
        (WHOLE, with_last(state="failed", error="no video", scores={}), "b-3.mp4: it failed: no video"),
        (WHOLE, with_last(state="running", scores={}), "b-3.mp4: it has no result, and is running"),
        (WHOLE, with_last(scores={}), "b-3.mp4: psnr has no value"),
        (WHOLE, with_last(bitrate_kbps=None), "b-3.mp4: it has no bit rate"),
        (WHOLE, with_last(picture_coverage=0.5), "b-3.mp4: picture coverage is 0.5, under 0.95"),
        (WHOLE, with_last(rate_coverage=0.5), "b-3.mp4: psnr does not count: only 50%"),
        (with_last(coverage=0.5), WHOLE, "b-3.mp4: it is not comparable: the earlier row is not ranked"),
        (curve("a", coverage=0.5), curve("a", coverage=0.5), "a-0.mp4: coverage is 0.5, under 0.95"),
        (WHOLE, with_last(conditions={"align": "none"}), "b has no BD-rate by psnr: not comparable"),
        (WHOLE, with_last(scores={"psnr": 20}), "b has no BD-rate by psnr: the encoder's curve does not improve"),
        (curve("a"), WHOLE, "b has no BD-rate by psnr: the earlier batch has no points"),
        (WHOLE[:1], WHOLE[:1], "a has no BD-rate by psnr: it needs a curve in each batch"),
        (curve("a", scores={"ssim": 1}), curve("a"), "the batches do not both have psnr"),
        ([], [], "the batches have no rows"),
    ],
)
def test_a_night_passes_only_where_every_clip_has_a_good_bd_rate_of_all_its_rows(before, after, failure):
    failures = framegauge.diff(summary(before), summary(after), fail_over="psnr=2").failures
    assert any(line.startswith(failure) for line in failures) if failure else failures == [], failures


def test_a_bd_rate_is_worse_above_zero_also_where_a_lower_score_is_better():
    def rows(cost):
        return [row("a", step, cost=cost, scores={"spectrum": 40 - 10 * step}) for step in range(4)]

    assert framegauge.diff(summary(rows(1)), summary(rows(0.9)), fail_over="spectrum=2").failures == []
    assert len(framegauge.diff(summary(rows(1)), summary(rows(1.1)), fail_over="spectrum=2").failures) == 1


def test_a_gate_on_a_metric_with_options_takes_no_score_with_others():
    plain = summary([row("a", 0, scores={"vmaf": 90})])
    neg = summary([dataclasses.replace(plain.rows[0], settings={"vmaf": "model=v0.6.1neg"})])
    gate = Gate.parse(["vmaf:model=neg=80"])
    assert batch_failures(gate, plain) == ["a-0.mp4: vmaf:model=neg has no value"]
    assert batch_failures(gate, neg) == []


def test_a_trend_has_no_mean_on_a_night_that_lost_a_clip():
    nights = [curve("a", cost=1.1) + curve("b", cost=1.3), curve("a", cost=0.9)]
    means = [bd["psnr"]["x264"].bd_rate_percent for bd in against_baseline(summary(WHOLE), map(summary, nights))]
    assert means == [pytest.approx(20), None]


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        ("old.json new.json", 0, ""),
        ("old.json new.json --fail-over psnr=15", 0, ""),
        ("old.json new.json --fail-over psnr=2", 1, "gate failed: a: BD-rate by psnr is +14.70%, over 2%"),
        ("old.json new.json --fail-over vmaf=2", 1, "do not both have vmaf"),
        ("old.json new.json --fail-over psnr", 2, "--fail-over takes NAME=VALUE"),
        ("old.json new.json --fail-over psnr.y=2", 2, "no BD-rate by psnr.y"),
        ("old.json new.json --tolerance nan", 2, "the tolerance is a percentage"),
        ("new.json", 2, "give BEFORE and AFTER"),
    ],
)
def test_the_exit_code_of_diff(arguments, code, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, cost in (("old.json", 1), ("new.json", 1.147)):
        (tmp_path / name).write_text(summary(curve("a", cost=cost)).to_json())
    assert run(["diff", *arguments.split()]) == code
    assert said in capsys.readouterr().err


@pytest.fixture
def gated(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    write_video(tmp_path / "src.y4m", carphone(6))

    def gated(arguments):
        code = run([*arguments.split(), "--backend", "numpy", "--format", "json"])
        out, err = capsys.readouterr()
        return code, json.loads(out), [line.split(": ", 2)[2] for line in err.splitlines() if "gate failed" in line]

    return gated


def test_a_batch_measures_the_gated_metric_and_fails_by_its_low_and_its_short_rows(gated, tmp_path):
    for name, frames, crf in (("good", 6, 10), ("poor", 6, 50), ("short", 3, 10)):
        write_video(tmp_path / f"{name}.mp4", carphone(frames), crf=crf)
    (tmp_path / "pairs.csv").write_text("src,pvs\nsrc.y4m,good.mp4\nsrc.y4m,poor.mp4\nsrc.y4m,short.mp4\n")
    code, found, failures = gated("batch pairs.csv -m ssim --fail-under psnr.y=35 --label build=7")
    assert (code, [line.partition(" is ")[0] for line in failures]) == (1, ["poor.mp4: psnr.y", "short.mp4: coverage"])
    assert [one["labels"] for one in found["rows"]] == 3 * [{"build": "7"}]
    assert gated("batch pairs.csv -m psnr --fail-under psnr=10 --min-coverage 0.5")[0] == 0


def test_a_sweep_gates_every_point_but_of_a_search_only_what_it_chose(gated):
    code, _, failures = gated("sweep src.y4m -e mpeg4:q=2,31 -m psnr --fail-under psnr=35")
    assert (code, len(failures), "q=31" in failures[0]) == (1, 1, True)
    code, found, _ = gated("sweep src.y4m -e libx264 -m psnr --target psnr=35 --fail-under psnr=35")
    assert code == 0
    assert min(one["scores"]["psnr"] for one in found["rows"]) < 35


def test_a_bare_name_means_the_score_with_the_default_options():
    scores = {"psnr_const:frames=5": 40.0, "psnr_const:x=1": 20.0}
    settings = {"psnr_const:frames=5": "x=1:frames=5", "psnr_const:x=1": "x=1"}
    failures = batch_failures(Gate.parse(["psnr_const=30"]), summary([row("a", 0, scores=scores, settings=settings)]))
    assert failures == ["a-0.mp4: psnr_const is 20, under 30"]
