import csv
import io
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import framegauge
from framegauge.batch.analysis import summarise
from framegauge.batch.plan import try_row
from framegauge.batch.search import Search
from framegauge.batch.summary import Measurement, Row
from framegauge.codecs.points import Point, sweep_points
from framegauge.codecs.rate_range import RateRange
from tests.support.clips import CARPHONE, carphone, write_video
from tests.support.toy_codec import TOY, declare

CRF = RateRange("crf", "32", 0, 51, 0.1)


def searched(rates, target, encode):
    """The tries of a search, where `encode` gives a value's bytes and score."""
    search, tries = Search(rates, [target]), []
    while (value := search.next_value(tries)) is not None:
        size, score = encode(float(value))
        tries.append((value, Measurement(bytes=round(size), scores={target.partition("=")[0]: score}, coverage=1)))
    return tries


def chosen_rows(summary, key="chosen"):
    return [summary["rows"][one["row"]] for one in summary[key]]


@given(st.floats(5, 46), st.floats(0.4, 0.9), st.sampled_from(["psnr", "vmaf", "spectrum"]))
def test_a_smooth_curve_is_searched_to_within_two_steps_in_six_tries(crossing, slope, metric):
    def encode(crf):
        better = slope * (crossing - crf)
        scores = {"psnr": 40 + better, "vmaf": 100 / (1 + 1.5 * math.exp(-better / 4)), "spectrum": 40 - better}
        return 1e7 * 2 ** (-crf / 6), scores[metric]

    values = [float(value) for value, _ in searched(CRF, f"{metric}=40", encode)]
    assert len(set(values)) == len(values) <= 6
    assert crossing - max(value for value in values if value <= crossing + 1e-9) < 0.2


@given(st.lists(st.tuples(st.integers(1, 10**6), st.floats(0, 100)), min_size=10, max_size=10))
def test_any_outcomes_end_a_search_within_nine_tries_and_repeat_no_value(outcomes):
    values = [value for value, _ in searched(CRF, "vmaf=50", lambda _: outcomes.pop())]
    assert len(set(values)) == len(values) <= 9


@pytest.mark.parametrize("rates", [CRF, RateRange("crf", "32", 0, 51)], ids=["tenths", "whole"])
@pytest.mark.parametrize("ceiling", [70, 85, 99])
@pytest.mark.parametrize("crossing", [13, 18, 24])
def test_a_curve_that_flattens_as_a_small_renditions_does_is_not_met_by_a_huge_encode(rates, ceiling, crossing):
    def encode(crf):
        return 1e7 * 2 ** (-crf / 6), ceiling / (1 + math.exp((crf - 34) / 5))

    tries = searched(rates, f"vmaf={encode(crossing + 0.05)[1]}", encode)
    assert crossing - max(float(value) for value, _ in tries if float(value) <= crossing) < 1
    assert len(tries) <= 8


def test_noise_between_two_close_tries_sends_no_try_far_off():
    outcomes = {"32": (37900, 68.57), "38.3": (21700, 45.82), "38.5": (21200, 48.06), "38.6": (20800, 47.03)}
    tries = [(crf, Measurement(bytes=size, scores={"vmaf": v}, coverage=1)) for crf, (size, v) in outcomes.items()]
    assert 38.6 < float(Search(CRF, ["vmaf=45"]).next_value(tries)) < 40


def test_a_target_is_not_given_up_before_the_end_of_the_range_has_been_tried():
    tries = searched(CRF, "psnr=40", lambda crf: (1000 - crf, 41 if crf == 0 else 40 - math.exp(crf - 33)))
    assert tries[-1][0] == "0"


def test_an_option_that_runs_against_its_name_is_searched_all_the_same():
    tries = searched(RateRange("q", "50", 0, 100), "psnr=47.05", lambda q: (1000 + 100 * q, 30 + q / 5))
    assert {"85", "86"} <= {value for value, _ in tries}


@pytest.mark.parametrize(
    ("spec", "first", "ends"),
    [
        ("libx264", "32", ["51", "0"]),
        ("libx264:crf=20", "20", ["51", "0"]),
        ("libx264:crf=22,27,32,38", "30", ["38", "22"]),
        ("libx264:b=2M:maxrate=4M:bufsize=8M", "2000000", ["1000", "2000000000"]),
        ("mpeg4", "12", ["31", "1"]),
        ("webp", "50", ["0", "100"]),
    ],
)
def test_one_given_rate_starts_a_search_and_several_bound_it(spec, first, ends):
    [found] = sweep_points([spec], listed_only=True, searching=True)
    values = found.search.values()
    assert (float(found.search.first), [values[0], values[-1]]) == (pytest.approx(float(first), rel=0.005), ends)


def test_psnr_35_with_x264_chooses_an_encode_just_above_it(cli, sweep, tmp_path):
    write_video(tmp_path / "src.y4m", carphone(30))
    summary = sweep("-e", "libx264", "--target", "psnr=35", "--keep", "kept")
    [chosen], [row] = summary["chosen"], chosen_rows(summary)
    again = framegauge.compare(tmp_path / "src.y4m", tmp_path / "kept" / row["pvs"], metrics="psnr", backend="numpy")
    assert 35 <= again.scores["psnr"] <= 35.8
    assert (summary["code"], chosen["met"], chosen["value"]) == (0, True, again.scores["psnr"])
    assert row["bytes"] == min(one["bytes"] for one in summary["rows"] if one["scores"]["psnr"] >= 35)
    assert len(list((tmp_path / "kept").iterdir())) == len(summary["rows"]) <= 6
    assert summary["ladder"] == []


@pytest.mark.parametrize(
    ("target", "read", "is_met"),
    [
        ("psnr.p5=33", lambda row: row["values"]["psnr"]["p5"], lambda value: value >= 33),
        ("dmos=4.2", lambda row: row["scores"]["dmos"], lambda value: value >= 4.2),
        ("spectrum=30", lambda row: row["scores"]["spectrum"], lambda value: value <= 30),
        ("vmaf:model=neg=85", lambda row: row["scores"]["vmaf:model=neg"], lambda value: value >= 85),
    ],
)
def test_a_target_is_whatever_a_gate_takes_and_finds_what_trying_every_value_does(target, read, is_met, sweep):
    more = ["-m", "vmaf"] if "vmaf" in target else []
    found = sweep("-e", "mpeg4:q=4,16", "--target", target, *more)
    measured = ["-m", target.rpartition("=")[0].removesuffix(".p5")] if "psnr" not in target else []
    every = sweep("-e", f"mpeg4:q={','.join(map(str, range(4, 17)))}", *more, *measured)["rows"]
    best = min((row for row in every if is_met(read(row))), key=lambda row: row["bytes"])
    assert (found["chosen"][0]["setting"], found["chosen"][0]["value"]) == (best["labels"]["setting"], read(best))


def test_a_target_that_cannot_be_met_says_so_and_gives_the_nearest(sweep):
    summary = sweep("-e", "mpeg4", "--target", "psnr=70")
    [chosen] = summary["chosen"]
    assert (chosen["met"], chosen["complete"], chosen["setting"]) == (False, True, "q=1")
    assert [warning["code"] for warning in summary["warnings"]] == ["target_not_met"]
    assert "psnr=70 cannot be met" in summary["stderr"]


def test_several_targets_and_sizes_give_the_cheapest_size_for_each(cli, sweep):
    ladder = ["-e", "libx264:preset=veryfast", "--target", "psnr=24,38", "--sizes", "source,48p"]
    summary = sweep(*ladder)
    assert [(one["size"], one["target"], one["met"]) for one in summary["chosen"]] == [
        ("source", "psnr=24", True),
        ("source", "psnr=38", True),
        ("48p", "psnr=24", True),
        ("48p", "psnr=38", False),
    ]
    for target, row in zip((24, 38), chosen_rows(summary, "ladder"), strict=True):
        assert row["bytes"] == min(one["bytes"] for one in summary["rows"] if one["scores"]["psnr"] >= target)
    assert len({row["pvs"] for row in summary["rows"]}) == len(summary["rows"])
    assert "target_not_met" not in [warning["code"] for warning in summary["warnings"]]
    lines = csv.DictReader(io.StringIO(cli("sweep", "src.y4m", *ladder, "-m", "psnr", "--format", "csv")[1]))
    assert {line["pvs"] for line in lines if line["ladder_for"]} == {r["pvs"] for r in chosen_rows(summary, "ladder")}


def test_the_table_shows_what_each_source_needs(cli, sweep):
    flags = ["-e", "mpeg4", "-m", "psnr", "--max-frames", 2, "--target", "psnr=1", "--target", "psnr=99"]
    block = cli("sweep", "src.y4m", CARPHONE, *flags)[1].split("meets each target\n")[1].split("\n\n")[0]
    cells = [(*line.split()[:4], "not met" in line) for line in block.splitlines()[1:]]
    outcomes = [("psnr=1", "q=31", False), ("psnr=99", "q=1", True)]
    assert cells == [(clip, "mpeg4", *outcome) for clip in ("src.y4m", CARPHONE.name) for outcome in outcomes]


def test_a_search_gives_no_bd_rate_since_its_tries_crowd_together(cli, sweep, tmp_path):
    summary = sweep("-e", "mpeg4", "-e", "mpeg2video", "--target", "psnr=35")
    assert ([one["met"] for one in summary["chosen"]], summary["bd"]) == ([True, True], {})
    (tmp_path / "search.json").write_text(json.dumps(summary))
    assert json.loads(cli("diff", "search.json", "search.json", "--format", "json")[1])["bd"] == {}


def test_a_try_that_fails_ends_its_search_and_a_second_run_resumes_the_others(sweep, tmp_path):
    flags = ["--encoders", declare(tmp_path / "e.toml", toy=TOY), "-e", "toy:step=0,20", "--target", "psnr=200"]
    summary = sweep(*flags)
    [chosen], failed = summary["chosen"], summary["rows"][-1]
    assert (summary["code"], failed["labels"]["setting"], "ZeroDivisionError" in failed["error"]) == (2, "step=0", True)
    assert (chosen["complete"], chosen["reason"]) == (False, "the search stopped at a try that failed")
    assert f"{len(summary['rows']) - 1} of {len(summary['rows'])} came from" in sweep(*flags)["stderr"]


def test_an_encode_that_shows_too_little_of_its_source_meets_no_target():
    planned = Row(src="a", pvs="a", clip="a", labels={"encoder": "x"}, point=Point("x", {}))
    rows = [
        Row(**vars(try_row(planned, Search(CRF, []), crf)) | {"state": "finished", "scores": {"psnr": 40}} | measured)
        for crf, measured in (("30", {"bytes": 100, "coverage": 0.5}), ("20", {"bytes": 900, "coverage": 1}))
    ]
    assert summarise("sweep", rows, None, ["psnr"], ["psnr=35"]).chosen[0].row == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-e", "libx264", "--target", "psnr"], "--target takes NAME=VALUE"),
        (["-e", "libx264", "--target", "nonsense=3"], "unknown metric"),
        (["-e", "libx264:crf=70", "--target", "psnr=35"], "from 0 to 51"),
        (["-e", "libx264:b=1M:maxrate=1M,2M:bufsize=2M", "--target", "psnr=35"], "maxrate can have only one value"),
        (["-e", "ffv1", "--target", "psnr=35"], "name the option to search"),
    ],
)
def test_a_search_that_cannot_run_stops_before_it_encodes(arguments, message, sweep):
    done = sweep(*arguments)
    assert (done["code"], message in done["stderr"], done["stderr"].count("\n")) == (2, True, 1)
