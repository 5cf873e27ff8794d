"""`make gpu-check` itself, on tiny clips and with no GPU."""

import sys

import pytest

from benchmarks.gpu_check.__main__ import main
from benchmarks.gpu_check.decoding import pairs_a_second
from benchmarks.gpu_check.processes import Deadline, StepError
from benchmarks.gpu_check.steps import largest_difference
from framegauge_gpu import get_backend
from tests.support.clips import CARPHONE


def test_it_makes_its_clips_checks_the_scores_runs_jobs_and_prints_the_table(tmp_path, capsys):
    code = main(["--tiny", "--backend", "numpy", "--folder", str(tmp_path), "--only", "ten seconds"])
    printed = capsys.readouterr().out
    assert code == 0, printed
    assert "scores of 1080p, default set: within" in printed
    rows = [line for line in printed.splitlines() if line.startswith("1080p, default set, ten seconds")]
    assert [row.split("  ", 1)[1].split()[0] for row in rows] == ["12", "12"]


@pytest.mark.parametrize(("score", "warnings"), [(80.01, []), (None, []), (80.0, [{"code": "software_decoding"}])])
def test_another_score_or_another_warning_is_a_failure(score, warnings):
    expected = {"warnings": [], "metrics": {"vmaf": {"score": 80.0}}}
    with pytest.raises(StepError):
        largest_difference({"warnings": warnings, "metrics": {"vmaf": {"score": score}}}, expected)


@pytest.mark.parametrize(
    ("code", "seconds", "cause"),
    [("raise SystemExit('broken')", 60, "exited with 1\nbroken"), ("import time; time.sleep(60)", 0.2, "was stopped")],
)
def test_a_step_that_fails_or_overruns_says_so(code, seconds, cause):
    with pytest.raises(StepError, match=cause):
        Deadline(seconds).run([sys.executable, "-c", code])


def test_the_decoders_limit_is_nvdecs_alone(gpu):
    assert pairs_a_second(get_backend("cupy"), 2, 5, [str(CARPHONE)] * 2) > 0
    assert gpu.counts["nvdec_frames"] >= 2 * 5 * 2
    assert gpu.counts["downloads"] == 0
