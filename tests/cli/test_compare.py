import csv
import io
import json
import os
import pty
import shutil
import subprocess

import numpy as np
import pytest

import framegauge as library
from framegauge.text import rounded_down
from framegauge_cli.main import run
from tests.support.cli import COMMAND, framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone, write_video

PAIR = [str(CARPHONE), str(CARPHONE_DISTORTED)]
FFMPEG_PSNR = 24.792713


@pytest.fixture
def compare(capfd):
    def call(*arguments):
        capfd.readouterr()
        return run(["compare", *map(str, arguments)]), *capfd.readouterr()

    return call


def test_the_command_and_the_library_give_the_same_result():
    done = framegauge("compare", *PAIR, "--format", "json")
    assert (done.returncode, json.loads(done.stdout)) == (0, library.compare(*PAIR).to_dict())
    assert list(json.loads(done.stdout)["metrics"]) == ["psnr", "ssim", "dmos", "pevq", "psytechnics", "spectrum"]


def test_the_table_shows_the_files_and_the_score(compare):
    code, out, err = compare(*PAIR, "-m", "psnr")
    assert (code, err) == (0, "")
    assert "carphone_distorted.mp4  176x144 yuv420p, 120 frames at 29.97 fps" in out
    assert ["psnr", "24.793", "dB"] in [line.split()[:3] for line in out.splitlines()]


def test_csv_has_a_row_a_frame_and_no_formula(compare, tmp_path):
    named = shutil.copy(CARPHONE_DISTORTED, tmp_path / "=1+1.mp4")
    _, out, _ = compare(CARPHONE, named, "-m", "psnr", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [(row["pvs"], row["frame"], row["src_frame"]) for row in rows] == [
        ("'=1+1.mp4", str(n), str(n)) for n in range(120)
    ]
    assert np.mean([float(row["psnr.y"]) for row in rows]) == pytest.approx(24.803040, abs=1e-6)  # libvmaf 3.2


def test_csv_columns_follow_the_order_of_the_metrics(compare):
    _, out, _ = compare(CARPHONE, CARPHONE_DISTORTED, "-m", "dmos,psnr", "--max-frames", 3, "--format", "csv")
    groups = [name.partition(".")[0] for name in out.splitlines()[0].split(",")]
    assert list(dict.fromkeys(groups)) == ["pvs", "frame", "src_frame", "dmos", "psnr", "frame_size", "frame_type"]


def test_a_name_cannot_steer_the_terminal(compare, tmp_path):
    named = shutil.copy(CARPHONE_DISTORTED, tmp_path / "a\x1b[2J\nb.mp4")
    _, out, err = compare(CARPHONE, named, tmp_path / "gone\x1b[2J.mp4", "-m", "psnr")
    assert "\x1b" not in out + err
    assert r"a\x1b[2J\nb.mp4" in out


def test_a_bad_pvs_does_not_cost_the_others(compare, tmp_path):
    code, out, err = compare(*PAIR, tmp_path / "gone.mp4", CARPHONE, "-m", "psnr", "--format", "json")
    assert (code, err) == (2, "framegauge: error: gone.mp4: no such file\n")
    assert [result["metrics"]["psnr"]["score"] for result in json.loads(out)] == pytest.approx([FFMPEG_PSNR, 100])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-m", "psrn"], "unknown metric 'psrn'"),
        (["-m", "psnr:x=1"], "unknown option 'x' for psnr"),
        (["-m", "psnr,psnr"], "named twice"),
        (["-m", "opvq:size=huge"], "one of reduced, native"),
        (["-m", "opvq:colour_correction=perhaps"], "true or false"),
        (["-m", "psnr_const:t=-1"], "option t is from 0"),
        (["--align", "best"], "unknown alignment 'best'"),
        (["--backend", "opencl"], "unknown backend 'opencl'"),
        (["--format", "xml"], "'xml' is not one of 'table'"),
        (["--size", "big"], "WIDTHxHEIGHT"),
        (["--pix-fmt", "yuv"], "unknown pixel format"),
        (["--fps", "1/0"], "a frame rate is"),
        (["--threads", "0"], "at least 1"),
        (["--max-frames", "9" * 30], "max_frames must be at most"),
        (["--max-frames", "many"], "--max-frames"),
        (["--fail-under", "psnr"], "NAME=VALUE"),
        (["--fail-under", "psnr=nan"], "NAME=VALUE"),
        (["--fail-under", "psnr=24,9"], "NAME=VALUE"),
        (["--fail-under", "psrn=3"], "unknown metric"),
        (["--colour"], "--colour"),
        (["-o", PAIR[0]], "is also an input"),
        (["-o", "/no/such/folder/out.json"], "folder does not exist"),
    ],
)
def test_bad_usage_gets_one_line_and_exit_2(compare, flags, cause):
    code, out, err = compare(*PAIR, *flags)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_default_metric_that_cannot_apply_is_left_out_but_a_named_one_is_an_error(compare, tmp_path):
    small = write_video(tmp_path / "small.mkv", [(y[:96, :96], u[:48, :48], v[:48, :48]) for y, u, v in carphone(3)])
    result = library.compare(small, small)
    assert "spectrum" not in result.metrics
    assert [warning.code for warning in result.warnings] == ["metric_skipped"]
    code, _, err = compare(small, small, "-m", "spectrum")
    assert code == 2
    assert "spectrum does not apply" in err


@pytest.mark.parametrize(
    ("gate", "code"),
    [("psnr=24.79", 0), ("psnr=24.8", 1), ("spectrum=450", 0), ("spectrum=0", 1), ("psnr=9,ssim=0.75", 1)],
)
def test_a_gate_follows_the_direction_of_its_metric(compare, gate, code):
    actual, out, err = compare(*PAIR, "-m", "psnr", "--fail-under", gate)
    assert (actual, "gate failed" in err) == (code, bool(code))
    assert "24.793" in out


@pytest.mark.parametrize(("earlier", "later", "code"), [("psnr=90", "PSNR=9", 0), ("psnr.p5=90", "psnr=9", 1)])
def test_a_later_gate_of_the_same_name_replaces_an_earlier_one(compare, earlier, later, code):
    assert compare(*PAIR, "-m", "psnr", "--fail-under", earlier, "--fail-under", later)[0] == code


def test_a_gate_fails_on_half_a_video_however_good(compare, tmp_path):
    half = write_video(tmp_path / "half.y4m", carphone(60))
    code, _, err = compare(CARPHONE, half, "-m", "psnr", "--fail-under", "psnr=90")
    assert (code, err) == (1, "framegauge: gate failed: coverage is 0.5, under 0.95\n")
    assert compare(CARPHONE, half, "-m", "psnr", "--fail-under", "psnr=90", "--min-coverage", "0.5")[0] == 0


def test_a_terminal_gets_a_progress_bar_and_stdout_stays_clean():
    ours, theirs = pty.openpty()
    arguments = [*COMMAND, "compare", *PAIR, "-m", "psnr", "--format", "json"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as child:
        os.close(theirs)
        shown = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal, pytest.raises(OSError, match="Input/output"):
            while chunk := terminal.read(4096):
                shown += chunk
        assert json.load(child.stdout)["format"] == 1
    assert b"Measuring" in shown
    assert b"100%" in shown


def test_help_loads_nothing_heavy():
    done = framegauge("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "compare" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "av", "numba", "scipy", "fastapi", "pydantic", "redis", "httpx"}


def test_help_cuts_no_summary_short():
    summaries = framegauge("--help", env=os.environ | {"COLUMNS": "80"}).stdout.partition("Commands:")[2]
    assert "sweep" in summaries
    assert "..." not in summaries


@pytest.mark.parametrize(("coverage", "shown"), [(2999 / 3000, "0.999"), (98 / 120, "0.816"), (0.3 * 3, "0.900")])
def test_coverage_is_never_rounded_up(coverage, shown):
    assert f"{rounded_down(coverage):.3f}" == shown


def test_metrics_lists_each_with_its_options():
    listed = framegauge("metrics").stdout
    assert "psnr*" in listed
    assert "opvq:size=reduced" in listed


def test_a_comparison_does_not_wait_for_the_code_of_batches_and_playlists_to_load():
    command = [*COMMAND, "compare", *PAIR, "-m", "psnr", "--max-frames", "1"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, capture_output=True, check=True)
    assert b"framegauge.engine" in done.stderr
    assert b"framegauge.batch" not in done.stderr
    assert b"xml.etree" not in done.stderr


def test_raw_video_that_is_misread_but_matches_now_and_then_names_its_options(compare, tmp_path):
    frames = [(y, cb.repeat(2, 0), cr.repeat(2, 0)) for y, cb, cr in carphone(24)]
    (pvs := tmp_path / "422.yuv").write_bytes(b"".join(plane.tobytes() for planes in frames for plane in planes))
    _, *said = compare(write_video(tmp_path / "src.y4m", carphone(24)), pvs, "-m", "psnr")
    assert "read as 176x144 yuv420p, so check --size and --pix-fmt" in "".join(said)
