"""A broken encode wins no comparison: side by side, on a curve, by BD-rate, for a target, or against last night."""

import dataclasses
import json

import pytest

from framegauge import Result, compare
from framegauge.batch.analysis import summarise
from framegauge.batch.summary import Row, Summary
from framegauge.verdict import unranked_results
from tests.support.broken import CRFS, write_manifest
from tests.support.services.service import Service

REASONS = {"cropped": "picture coverage is 0.636", "slow": "--lower-rate repeat", "short": "coverage is 0.5"}
NEW_FIELDS = ("picture_coverage", "rate_coverage", "lower_rate")


def marks(out):
    """Of each row of the side-by-side table."""
    rows = [line for line in out.partition("Side by side")[2].splitlines()[2:] if not line.startswith("!")]
    return ["".join(cell[-1] if cell[-1] in "*!" else "." for cell in row.split()[1:-1]) for row in rows]


def batch(cli, broken, name, flags="", **encoders):
    write_manifest(broken / "pairs.csv", **encoders)
    assert cli(f"batch pairs.csv --format json -o {name} {flags}")[0] == 0
    return json.loads((broken / name).read_text())


@pytest.mark.parametrize("kind", REASONS)
def test_side_by_side_the_better_score_of_a_broken_encode_gets_no_star(cli, kind):
    line = f"compare src.y4m whole-34.mp4 {kind}-22.mp4"
    out, (whole, broken) = cli(line)[1], json.loads(cli(f"{line} --format json")[1])
    assert broken["metrics"]["psnr"]["score"] > whole["metrics"]["psnr"]["score"]
    assert marks(out) == ["**", "!!"]
    assert "unranked" not in whole and REASONS[kind] in broken["unranked"]["psnr"]
    assert f"! {kind}-22.mp4 is not ranked by bitrate, psnr: {broken['unranked']['psnr']}" in out


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("whole-22.mp4 masked-34.mp4", ["**", "!."]),
        ("cropped-22.mp4 cropped-34.mp4", [".*", "*."]),
        ("cropped-34.mp4 left-22.mp4", ["**", "!!"]),
        ("slow-22.mp4 slow-34.mp4", [".*", "*."]),
        ("slow-22.mp4 repeated-34.mp4", ["!!", "**"]),
        ("whole-22.mp4 slow-34.mp4 -m dmos", [".*", "*."]),
        ("whole-28.mp4 slow-22.mp4 --lower-rate skip", ["*.", ".*"]),
        ("whole-28.mp4 slow-22.mp4 --lower-rate repeat", ["**", ".."]),
    ],
)
def test_what_is_ranked_side_by_side(cli, arguments, expected):
    assert marks(cli(f"compare src.y4m {arguments}")[1]) == expected


def test_broken_rows_are_on_no_curve_and_have_no_bd_rate_in_any_form(cli, broken):
    summary = batch(cli, broken, "all.json", whole="whole", same="whole", **{kind: kind for kind in REASONS})
    assert [curve["encoder"] for curve in summary["curves"]] == ["whole", "same"]
    table = cli("batch pairs.csv")[1]
    assert table.count("not ranked\n") == len(REASONS) * len(CRFS)
    cli("batch pairs.csv --format csv -o all.csv")
    by_score, by_value = (
        json.loads(cli(f"bd-rate all.csv --anchor whole --metric {column} --format json")[1])
        for column in ("psnr", "psnr.y_mean")
    )
    for deltas in (summary["bd"]["psnr"], by_score, by_value):
        assert deltas["same"]["bd_rate_percent"] == 0
        for kind, reason in REASONS.items():
            assert (deltas[kind]["bd_rate_percent"], deltas[kind]["bd_quality"]) == (None, None)
            assert reason in deltas[kind]["reason"]
    for row in summary["rows"][2 * len(CRFS) :]:
        assert REASONS[row["labels"]["encoder"]] in row["unranked"]["psnr"]
        assert f"not ranked by psnr: {row['unranked']['psnr']}" in table


def test_encoders_that_leave_out_the_same_have_a_bd_rate(cli, broken):
    assert batch(cli, broken, "slow.json", a="slow", b="slow")["bd"]["psnr"]["b"]["bd_rate_percent"] == 0


@pytest.mark.parametrize(("kind", "verdict"), [("cropped", "worse"), ("slow", "not_comparable")])
def test_a_night_that_leaves_something_out_is_not_better(cli, broken, kind, verdict):
    batch(cli, broken, "before.json", x264="whole")
    batch(cli, broken, "after.json", x264=kind)
    changes = json.loads(cli("diff before.json after.json --format json")[1])
    assert [(row["verdict"], REASONS[kind] in row["reasons"][0]) for row in changes["rows"]] == [(verdict, True)] * 3
    assert changes["bd"]["psnr"]["x264"]["bd_rate_percent"] is None
    back = json.loads(cli("diff after.json before.json --format json")[1])
    assert {row["verdict"] for row in back["rows"]} == {"not_comparable"}


def point(clip, encoder, step, *, cost=1.0, **facts):
    labels, rate = {"encoder": encoder, "setting": str(step)}, cost * 100 * 2**step
    facts = {"scores": {"psnr": 30.0 + 3 * step}, "bitrate_kbps": rate, "bytes": int(rate), "coverage": 1.0} | facts
    return Row(src=clip, pvs=f"{encoder}{step}", clip=clip, labels=labels, state="finished", **facts)


def test_one_broken_point_is_left_off_its_curve_with_a_note():
    rows = [point("a", "old", step) for step in range(5)] + [point("a", "new", step, cost=1.1) for step in range(1, 5)]
    delta = summarise("batch", [*rows, point("a", "new", 0, cost=0.1, rate_coverage=0.5)], None, None).bd["psnr"]["new"]
    assert delta.bd_rate_percent == pytest.approx(10)
    assert delta.notes[0].startswith("1 of the encoder's 5 points is not ranked: only 50% of")


def test_breaking_its_worst_clip_gives_an_encoder_no_mean():
    rows = [point(clip, "old", step) for clip in "ab" for step in range(4)]
    rows += [point("a", "new", step, cost=0.9) for step in range(4)]
    rows += [point("b", "new", step, cost=2, coverage=0.5) for step in range(4)]
    overall = summarise("batch", rows, None, None).bd["psnr"]["new"]
    assert (overall.bd_rate_percent, overall.clips["a"].bd_rate_percent) == (None, pytest.approx(-10))
    assert overall.reason.startswith("b: 4 of the encoder's 4 points are not ranked")


@pytest.mark.parametrize("lost", [{"picture_coverage": 0.9}, {"rate_coverage": 0.5}, {"coverage": 0.9}])
def test_a_target_is_met_only_by_a_whole_encode(lost):
    whole, cheap = point("a", "x", 2), point("a", "x", 3, cost=0.1, **lost)
    chosen = [summarise("sweep", rows, None, ["psnr"], ["psnr=35"]).chosen[0] for rows in ([cheap, whole], [cheap])]
    assert [(one.row, one.met) for one in chosen] == [(1, True), (0, False)]
    assert ", but " in chosen[1].reason


def test_what_an_earlier_release_stored_opens_and_ranks(cli, broken):
    results = [compare("src.y4m", f"whole-{crf}.mp4", metrics="psnr").to_dict() for crf in CRFS[:2]]
    results[0]["alignment"] = {key: value for key, value in results[0]["alignment"].items() if key not in NEW_FIELDS}
    assert unranked_results(list(map(Result.from_dict, results)), [None, None]) == [{}, {}]
    stored = batch(cli, broken, "new.json", x264="whole")
    later = (*NEW_FIELDS, "area", "allow", "unranked")
    stored["rows"] = [{key: value for key, value in row.items() if key not in later} for row in stored["rows"]]
    (broken / "old.json").write_text(json.dumps(stored))
    changes = json.loads(cli("diff old.json new.json --format json")[1])
    assert ({row["verdict"] for row in changes["rows"]}, changes["bd"]["psnr"]["x264"]["bd_rate_percent"]) == (
        {"same"},
        0,
    )


def test_the_service_ranks_and_gates_as_this_machine_does(cli, broken, tmp_path):
    encoders = {"whole": "whole", "cropped": "cropped", "slow": "slow"}
    local = Summary.from_dict(batch(cli, broken, "local.json", **encoders))
    with Service(tmp_path / "service", backend="numpy") as service:
        remote = Summary.from_dict(batch(cli, broken, "remote.json", f"--server {service.url}", **encoders))
        whole, _, slow = (row.job for row in remote.rows[:: len(CRFS)])
        against, alike, unknown = (
            service.http.get("/v1/ranking", params={"jobs": f"{slow},{other}"})
            for other in (whole, remote.rows[-1].job, "0" * 32)
        )
        gates = {
            "whole-22.mp4 --fail-under psnr=25": 0,
            "whole-22.mp4 --fail-under ssim=0.5": 0,
            "whole-22.mp4 slow-22.mp4 --fail-under psnr=25": 1,
            "slow-22.mp4 --fail-under psnr=25 --lower-rate skip": 0,
            "cropped-22.mp4 --min-coverage 0.7": 1,
            "masked-22.mp4 --fail-on masked": 1,
        }
        assert {flags: cli(f"submit src.y4m {flags} --wait --server {service.url}")[0] for flags in gates} == gates
        code, _, error = cli(f"submit src.y4m whole-22.mp4 --fail-under psnr=25 --server {service.url}")
        assert code == 2 and "need --wait" in error
    assert [row.unranked for row in remote.rows] == [row.unranked for row in local.rows]
    assert dataclasses.asdict(remote.bd["psnr"]["slow"]) == dataclasses.asdict(local.bd["psnr"]["slow"])
    assert against.json()["unranked"] == {
        whole: {},
        slow: dict.fromkeys(["bitrate", "psnr"], local.rows[-1].unranked["psnr"]),
    }
    assert (alike.json()["unranked"][slow], unknown.status_code) == ({}, 404)
