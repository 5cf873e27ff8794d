"""What a report holds. tests/dashboard opens reports in a browser."""

import json
import re

import pytest

from framegauge.report import contents
from framegauge_cli import batch_report
from framegauge_cli.main import run
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED

QUICK = ["-m", "psnr", "--max-frames", "24", "--backend", "numpy", "--align", "none"]


@pytest.fixture
def data_of(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)

    def data_of(*arguments, code=0):
        assert run([*map(str, arguments), *QUICK, "--report", "page.html"]) == code
        return json.loads(re.search(r'id="report">(.*?)</script>', (tmp_path / "page.html").read_text())[1])

    return data_of


def test_each_pvs_gets_its_worst_frame_before_any_gets_a_second(data_of, monkeypatch):
    monkeypatch.setattr(contents, "PIXELS", 3 * 176 * 144)
    results = data_of("compare", CARPHONE, CARPHONE_DISTORTED, CARPHONE_DISTORTED)["results"]
    assert [len(entry["frames"]) for entry in results] == [2, 1]
    trace = results[1]["result"]["metrics"]["psnr"]["traces"]["y"]
    assert results[1]["frames"][0]["frame"] == trace.index(min(trace))


def test_a_failed_gate_or_a_bad_pvs_still_leaves_a_report(data_of):
    assert len(data_of("compare", CARPHONE, CARPHONE_DISTORTED, "--fail-under", "psnr=99", code=1)["results"]) == 1
    assert [entry["index"] for entry in data_of("compare", CARPHONE, "gone.mp4", CARPHONE, code=2)["results"]] == [1]


@pytest.mark.parametrize("limit", [(batch_report, "TRACE_VALUES"), (contents, "CLIP_BYTES")])
def test_a_batch_too_large_to_hold_keeps_the_results_of_its_worst_pairs(limit, data_of, tmp_path, monkeypatch):
    monkeypatch.setattr(*limit, 1)
    pairs = [f"{CARPHONE},{pvs}" for pvs in (CARPHONE, "gone.mp4", CARPHONE_DISTORTED)]
    (tmp_path / "pairs.csv").write_text("\n".join(["src,pvs", *pairs]))
    data = data_of("batch", "pairs.csv", code=2)
    assert [row["state"] for row in data["summary"]["rows"]] == ["finished", "failed", "finished"]
    assert [entry["index"] for entry in data["results"]] == [2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--report", "no/page.html"], "its folder does not exist"),
        (["--report", "pvs.mp4"], "is also an input"),
        (["--report", "a.html", "-o", "./a.html"], "both --report and --output"),
    ],
)
def test_a_report_that_could_not_be_written_is_refused_before_any_work(flags, cause, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pvs.mp4").write_text("not yet read")
    assert run(["compare", str(CARPHONE), "pvs.mp4", *flags]) == 2
    assert cause in capfd.readouterr().err
