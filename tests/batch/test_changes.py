"""Two batches compared. Scores lie on straight lines over the log of the rate, so BD-rates follow by arithmetic."""

import dataclasses
import json
import math

import pytest

from framegauge.batch.analysis import summarise
from framegauge.batch.changes.comparison import compare_batches
from framegauge.batch.summary import Row
from framegauge_cli.main import run
from tests.support.clips import carphone, write_video

RATES = (100, 200, 400, 800)
UNDER = "under the earlier psnr curve"


def row(clip, step, *, cost=1.0, encoder="x264", **changed):
    """3 dB for each doubling of the rate, which is `cost` times the usual one."""
    fields = {
        "src": f"{clip}.y4m",
        "pvs": f"{clip}-{step}.mp4",
        "clip": clip,
        "labels": {"encoder": encoder, "setting": str(step)},
        "state": "finished",
        "bitrate_kbps": cost * RATES[step],
        "scores": {"psnr": 30 + 3 * math.log2(RATES[step] / 100)},
        "coverage": 1.0,
        "conditions": {"align": "auto"},
    }
    return Row(**fields | changed)


def curve(clip, **changed):
    return [row(clip, step, **changed) for step in range(len(RATES))]


def changes(before, after, **options):
    return compare_batches(*(summarise("batch", rows, None, None) for rows in (before, after)), **options)


def test_each_clip_has_its_bd_rate_and_their_mean_follows():
    found = changes(curve("a") + curve("b") + curve("c"), curve("b", cost=0.8) + curve("a", cost=1.1))
    overall = found.bd["psnr"]["x264"]
    rates = {clip: delta.bd_rate_percent for clip, delta in overall.clips.items()}
    assert rates == {"a": pytest.approx(10), "b": pytest.approx(-20), "c": None}
    assert overall.bd_rate_percent == pytest.approx(-5)
    assert [(one.verdict, (one.after or one.before).clip) for one in found.rows[::4]] == [
        ("worse", "a"),
        ("missing", "c"),
        ("better", "b"),
    ]


@pytest.mark.parametrize(
    ("changed", "verdict", "reason"),
    [
        ({}, "same", None),
        ({"scores": {"psnr": 33 - 1e-6}}, "same", None),
        ({"scores": {"psnr": 33.1}}, "better", None),
        ({"scores": {"psnr": 32.9}}, "worse", UNDER),
        ({"scores": {"psnr": 32.97}}, "same", None),
        ({"cost": 1.009}, "same", None),
        ({"cost": 0.91, "scores": {"psnr": 32.985}}, "better", None),
        ({"cost": 0.5, "scores": {"psnr": 30}}, "mixed", None),
        ({"cost": 0.6, "scores": {"psnr": 30}}, "worse", UNDER),
        ({"coverage": 0.99}, "worse", "worse coverage"),
        ({"coverage": 0.9, "scores": {"psnr": 40}}, "worse", "coverage is 0.9, under 0.95"),
        ({"picture_coverage": 0.5, "scores": {"psnr": 40}}, "worse", "picture coverage is 0.5, under 0.95"),
        ({"cost": 1.05}, "worse", UNDER),
        ({"cost": 2, "scores": {"psnr": 36}}, "mixed", None),
        ({"cost": 2, "scores": {"psnr": 35}}, "worse", UNDER),
        ({"state": "failed", "error": "no video", "scores": {}}, "worse", "it failed: no video"),
        ({"state": "queued", "scores": {}}, "missing", None),
        ({"scores": {"psnr": 20}, "conditions": {"align": "none"}}, "not_comparable", "align was auto and is none"),
        ({"scores": {"psnr": 20}, "conditions": {}, "frames": 9}, "not_comparable", "frames was None and is 9"),
    ],
)
def test_the_verdict_on_a_row(changed, verdict, reason):
    [found] = [one for one in changes(curve("a"), [row("a", 1, **changed)]).rows if one.after]
    assert (found.verdict, found.reasons) == (verdict, [reason] if reason else [])


@pytest.mark.parametrize(
    ("cost", "psnr", "verdict"),
    [(0.91, 32.985, "better"), (0.91, 32.5, "worse"), (1.05, 33, "worse"), (1.05, 34, "mixed"), (1.005, 33, "same")],
)
def test_the_verdict_on_a_row_that_has_no_curve(cost, psnr, verdict):
    assert changes([row("a", 1)], [row("a", 1, cost=cost, scores={"psnr": psnr})]).rows[0].verdict == verdict


def test_rows_come_by_their_distance_from_the_curve_and_not_by_their_scores():
    after = [row("a", 0, scores={"psnr": 29.7}), row("a", 1, cost=1.3), row("a", 2, cost=0.6, scores={"psnr": 33})]
    found = [(one.after.pvs, one.distance_percent["psnr"]) for one in changes(curve("a")[:3], after).rows]
    expected = {"a-1.mp4": 30, "a-2.mp4": 20, "a-0.mp4": 100 * (2**0.1 - 1)}
    assert found == [(name, pytest.approx(percent)) for name, percent in expected.items()]
    assert [one.verdict for one in changes(curve("a")[:3], after, tolerance=25).rows] == ["worse", "mixed", "same"]


@pytest.mark.parametrize("moved", [0.7, 0.9, 1.1, 1.4])
def test_rows_that_only_move_along_a_saturating_curve_are_not_worse(moved):
    def on_curve(cost):
        return [
            row("a", step, cost=cost, scores={"vmaf": 100 - 400 / (cost * RATES[step]) ** 0.6}) for step in range(4)
        ]

    assert {one.verdict for one in changes(on_curve(1), on_curve(moved), tolerance=1.5).rows} == {"mixed"}


def test_a_ladder_with_one_rung_of_each_size_is_judged_across_sizes():
    before, after = ([row("a", step, cost=cost, width=100 << step) for step in range(4)] for cost in (1, 1.2))
    assert [one.distance_percent for one in changes(before, after).rows] == 4 * [{"psnr": pytest.approx(20)}]


def test_a_metric_where_lower_is_better_gets_worse_by_rising_and_the_largest_loss_is_first():
    before = [row("a", step, scores={"blockiness": 10}) for step in range(3)]
    after = [row("a", step, scores={"blockiness": value}) for step, value in enumerate((11, 9, 15))]
    found = [(one.verdict, one.changes["blockiness"]) for one in changes(before, after).rows]
    assert found == [("worse", 5), ("worse", 1), ("better", -1)]


def test_other_options_of_one_metric_leave_the_others_ranked_and_a_default_is_no_difference():
    def measured(loss, settings):
        rows = curve("a", settings=settings)
        return [dataclasses.replace(r, scores=dict.fromkeys(("psnr", "pevq"), r.scores["psnr"] - loss)) for r in rows]

    found = changes(measured(0, {}), measured(3, {"pevq": "size=native"}))
    assert found.rows[0].reasons == [UNDER, "pevq size was reduced and is native"]
    assert found.bd["psnr"]["x264"].bd_rate_percent == pytest.approx(100)
    assert found.bd["pevq"]["x264"].bd_rate_percent is None
    assert changes(measured(0, {}), measured(3, {"pevq": "size=reduced"})).rows[0].reasons == [
        "under the earlier psnr, pevq curve"
    ]


def test_rows_match_although_their_files_and_their_encoder_are_named_by_the_night():
    before = [row("a", step, encoder="monday", pvs=f"monday-{step}.mp4") for step in (0, 1, 2)]
    after = [row("a", step, encoder="tuesday", pvs=f"tuesday-{step}.mp4") for step in (3, 2, 1)]
    found = changes(before, after)
    assert [(one.verdict, one.before and one.before.pvs, one.after and one.after.pvs) for one in found.rows] == [
        ("missing", "monday-0.mp4", None),
        ("new", None, "tuesday-3.mp4"),
        ("same", "monday-2.mp4", "tuesday-2.mp4"),
        ("same", "monday-1.mp4", "tuesday-1.mp4"),
    ]
    assert found.bd["psnr"]["tuesday"].bd_rate_percent == pytest.approx(0, abs=1e-9)


@pytest.fixture
def nights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in (("last.json", curve("a")), ("tonight.json", curve("a", cost=1.1))):
        (tmp_path / name).write_text(summarise("batch", rows, None, None).to_json())
    return tmp_path


def test_the_command_prints_bd_rates_and_the_rows_that_got_worse(nights, capsys):
    assert run(["diff", "last.json", "tonight.json"]) == 0
    lines = [line.split(maxsplit=4) for line in capsys.readouterr().out.splitlines()]
    assert ["psnr", "x264", "a", "+10.00%", f"{-3 * math.log2(1.1):.4g}"] in lines
    assert ["a", "a-0.mp4", "+10.00%", "+0", f"+10.00%  {UNDER}"] in lines
    assert lines[-1] == ["Rows:", "4", "worse"]


def test_runs_that_measured_other_parts_of_a_clip_are_not_ranked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    write_video(tmp_path / "src.y4m", carphone(8))
    sweep = ["sweep", "src.y4m", "-e", "mpeg4:q=3,9", "-m", "psnr", "--backend", "numpy", "--format", "json"]
    assert run([*sweep, "-o", "whole.json"]) == run([*sweep, "-o", "part.json", "--start", "0.1"]) == 0
    assert run(["diff", "whole.json", "part.json", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [(one["verdict"], one["reasons"]) for one in found["rows"]] == 2 * [
        ("not_comparable", ["start was not set and is 0.1"])
    ]
    assert found["bd"]["psnr"]["mpeg4"]["bd_rate_percent"] is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be opened"),
        ("src,pvs\n", "is not the summary"),
        ("[]", "is not the summary"),
        (json.dumps({"format": 1, "rows": [3]}), "is not the summary"),
        (json.dumps({"format": 2, "rows": []}), "summary format 2"),
    ],
)
def test_a_file_that_is_no_summary_is_refused_by_name(content, cause, nights, capsys):
    if content is not None:
        (nights / "bad.json").write_text(content)
    assert run(["diff", "last.json", "bad.json"]) == 2
    assert f"bad.json: {cause}" in capsys.readouterr().err
