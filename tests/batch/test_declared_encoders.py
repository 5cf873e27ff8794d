import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from framegauge.codecs.programs import declarations
from tests.support.cli import COMMAND
from tests.support.clips import CARPHONE, NTSC, carphone, read_planes, write_video
from tests.support.services.service import until
from tests.support.toy_codec import PROGRAM, TOY, declare

MANUAL = (Path(__file__).parents[2] / "docs" / "own-encoders.md").read_text()
COPY = {"encode": ["cp", "{input}", "{output}"], "extension": "y4m"}


def needs(*programs):
    lacking = not os.environ.get("CI") and not all(map(shutil.which, programs))
    return pytest.mark.skipif(lacking, reason=f"needs {' and '.join(programs)}")


def shell(script, **more):
    """An encoder whose script has the input in $0 and the output in $1."""
    return {"encode": ["sh", "-c", script, "{input}", "{output}"], "extension": "y4m", **more}


def is_alive(pid_file):
    status = Path(f"/proc/{pid_file.read_text().strip()}/stat")
    return status.exists() and status.read_text().rpartition(") ")[2][0] != "Z"


@pytest.fixture
def own(sweep, tmp_path):
    """Sweeps with the encoder `mine`."""
    return lambda table, *arguments: sweep("--encoders", declare(tmp_path / "e.toml", mine=table), *arguments)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def run_example(number, cli, tmp_path):
    """The manual's declaration and command of this number."""
    (tmp_path / "encoders.toml").write_text(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[number])
    write_video(tmp_path / "src.y4m", carphone(20))
    command = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)[number].replace("\\\n", "")
    code, out, err = cli(*shlex.split(command)[1:], "--format", "json", "--keep", "kept")
    assert code == 0, err
    return json.loads(out)


@needs("ffmpeg")
def test_x264_through_a_command_is_within_4_percent_of_the_built_in_one(cli, tmp_path):
    summary = run_example(0, cli, tmp_path)
    assert all(abs(summary["bd"][metric]["mine"]["bd_rate_percent"]) < 4 for metric in ("vmaf", "psnr"))


@needs("aomenc", "aomdec")
def test_the_manuals_encoder_with_a_decode_step(cli, tmp_path):
    fine, *_, coarse = rows = run_example(1, cli, tmp_path)["rows"]
    assert fine["scores"]["psnr"] > coarse["scores"]["psnr"] + 3 > 33
    assert re.search(r"AV1 Encoder v?\d+\.\d+", fine["encoder_version"])
    assert all(row["bytes"] == (tmp_path / "kept" / row["pvs"]).stat().st_size and not row["warnings"] for row in rows)


def test_a_decoded_bitstream_has_its_own_size_over_the_sources_duration(own, tmp_path):
    [row] = own(TOY, "-e", "mine:step=16", "--keep", "kept")["rows"]
    error = np.mean([np.square(y % 16, dtype=float).mean() for y, _, _ in carphone(4)])
    size = (tmp_path / "kept" / "src_mine_step=16.toy").stat().st_size
    assert row["scores"]["psnr"] == pytest.approx(10 * np.log10(255**2 / error))
    assert (row["bitrate_kbps"], row["warnings"]) == (pytest.approx(8 * size / float(4 / NTSC) / 1000), [])
    assert [path.name for path in (tmp_path / "kept").iterdir()] == [row["pvs"]]


@needs("ffmpeg")
def test_a_bare_stream_that_states_another_frame_rate_is_timed_by_its_source(own):
    encode = ["ffmpeg", "-i", "{input}", "-crf", "30", "-bsf:v", "h264_metadata=tick_rate=100", "{output}"]
    [row] = own({"encode": encode, "extension": "h264"}, "-e", "mine")["rows"]
    assert row["bitrate_kbps"] == pytest.approx(8 * row["bytes"] / float(4 / NTSC) / 1000)
    assert "the PVS 50" in row["warnings"][0]["message"]


def test_added_frames_are_noticed_past_max_frames(own):
    [row] = own(shell('(cat "$0"; tail -n +2 "$0") > "$1"'), "-e", "mine", "--max-frames", 2)["rows"]
    assert "was given 2 frames and returned 4" in row["error"]


def test_raw_yuv_comes_with_its_size_rate_and_depth(own, tmp_path):
    planes = read_planes(CARPHONE, 3, pix_fmt="yuv422p10le")
    write_video(tmp_path / "src.y4m", planes, pix_fmt="yuv422p10le")
    facts = "{width} {height} {fps} {fps_num}/{fps_den} {frames} {depth} {chroma} {pix_fmt}"
    encode = ["sh", "-c", f'cp "$0" "$1"; echo {facts} > {tmp_path}/said', "{raw_input}", "{output}"]
    table = {"encode": encode, "decode": ["cp", "{input}", "{raw_output}"], "extension": "bin"}
    [row] = own(table, "-e", "mine", "--keep", ".")["rows"]
    assert (tmp_path / "said").read_text() == "176 144 29.97003 30000/1001 3 10 422 yuv422p10le\n"
    assert (tmp_path / row["pvs"]).read_bytes() == b"".join(plane.tobytes() for frame in planes for plane in frame)
    assert row["scores"]["psnr"] == 100
    [row] = own(table | {"decoded_pix_fmt": "yuv422p"}, "-e", "mine")["rows"]
    assert "which are not 3 frames of 176x144 yuv422p" in row["error"]


def test_the_input_is_a_y4m_at_the_rows_size_in_a_format_that_the_encoder_takes(own, tmp_path):
    [row] = own(COPY | {"pix_fmts": ["yuv420p10le"]}, "-e", "mine", "--sizes", "72p", "--keep", ".")["rows"]
    assert re.match(rb"YUV4MPEG2 W88 H72 F30000:1001 Ip \S+ C420p10", (tmp_path / row["pvs"]).read_bytes())


def test_a_value_stays_one_argument_and_means_nothing(own, tmp_path):
    value = "a b; touch hacked $(touch hacked) '{output}\" *"
    encode = [
        "sh",
        "-c",
        f'cp "$0" "$1"; printf "%s|" "$#" "$2" > {tmp_path}/said',
        "{input}",
        "{output}",
        "{{{note}}}",
    ]
    assert own({"encode": encode, "extension": "y4m"}, "-e", f"mine:note={value}")["code"] == 0
    assert (tmp_path / "said").read_text() == f"2|{{{value}}}|"


def test_passes_share_a_folder_and_relative_paths_start_at_the_declaration(sweep, tmp_path):
    (tmp_path / "tools").mkdir()
    shutil.copy(shutil.which("cp"), tmp_path / "tools" / "copy")
    (tmp_path / "tools" / "second.sh").write_text('mv first-pass "$1"')
    table = {"encode": [["./copy", "{input}", "first-pass"], ["sh", "second.sh", "{output}"]], "extension": "y4m"}
    [row] = sweep("--encoders", declare(tmp_path / "tools" / "e.toml", mine=table), "-e", "mine")["rows"]
    assert row["scores"]["psnr"] == 100


def test_a_report_shows_the_frames_of_a_bitstream_with_its_own_decoder(own, tmp_path):
    assert "has no frames" not in own(TOY, "-e", "mine:step=16", "--report", "report.html")["stderr"]
    assert "data:image/webp" in (tmp_path / "report.html").read_text().partition('"pictures"')[2]
    assert list((tmp_path / "cache").glob("framegauge/unfinished/*")) == []


def test_every_row_has_its_settings_version_and_cpu_time(own):
    spin = "import time\nwhile time.process_time() < 0.3: pass"
    encode = ["sh", "-c", '"$2" -S -c "$3"; sleep 0.5; cp "$0" "$1"', "{input}", "{output}", sys.executable, spin]
    table = {"encode": [*encode, "{qp}", "{mode}"], "extension": "y4m", "version": ["echo", "Mine 7.1"]}
    table["options"] = {"mode": {"values": ["fast", "slow"], "default": "fast"}}
    mine, x264 = own(table, "-e", "mine:qp=3", "-e", "x264:crf=30:preset=veryfast")["rows"]
    assert mine["point"] == {"encoder": "mine", "options": {"qp": "3", "mode": "fast"}, "size": None}
    assert mine["encoder_command"] == [[*encode, "3", "fast"]]
    assert mine["encoder_version"].startswith("Mine 7.1; build ")
    assert 0.3 <= mine["encode_seconds"] < 0.7
    assert x264["point"]["options"] == {"crf": "30", "preset": "veryfast"}
    assert re.match(r"libx264\.so\.\d+, libavcodec \d+", x264["encoder_version"])


@pytest.mark.parametrize(
    ("change", "spec", "message"),
    [
        ({"encode": ["no-such-encoder", "{input}", "{output}"]}, "mine", "'no-such-encoder' was not found on the PATH"),
        ({"decode": ["./gone", "{input}", "{output}"]}, "mine", "'./gone' was not found"),
        ({"encode": ["./src.y4m", "{input}", "{output}"]}, "mine", "is not executable"),
        ({"encode": ["cp", "{input}", "{output}", "{widht}"]}, "mine", "unknown placeholder {widht}"),
        ({"encode": ["cp", "{input}", "{ouput}"]}, "mine", "writes {output}; {ouput}"),
        ({"encode": ["cp", "{input.name}", "{output}"]}, "mine", "'{input.name}' has an unknown placeholder"),
        ({"encode": ["{tool}", "{input}", "{output}"]}, "mine:tool=cp", "can hold no placeholder"),
        ({"encode": "cp {input} {output}"}, "mine", "a command is a list of arguments"),
        ({"decode": ["cp", "{output}", "x"]}, "mine", "decode reads the bitstream as {input}"),
        ({"extention": "mp4"}, "mine", "unknown key extention"),
        ({"extension": "../x"}, "mine", "extension: "),
        ({"files": ["gone/*.so"]}, "mine", "no file matches 'gone/*.so'"),
        ({"version": ["false"]}, "mine", "version command ended with exit code 1"),
        ({}, "mine:crf=22", "'crf' is not an option that it uses"),
        ({}, "mine:output=elsewhere", "'output' is not an option that it uses"),
        (TOY | {"options": {"step": {"min": 1, "max": 9}}}, "mine:step=10", "from 1 to 9, not '10'"),
        (TOY | {"options": {"step": {"min": 1}}}, "mine:step=2", "needs a min, and a max"),
        (TOY | {"options": {"step": "1-9"}}, "mine:step=2", "options.step is a range or a list"),
        ({"options": {"crf": [1]}}, "mine", "crf is not an option"),
    ],
)
def test_a_faulty_declaration_stops_the_sweep_before_anything_is_encoded(change, spec, message, own):
    done = own(COPY | change, "-e", "mpeg4:q=4", "-e", spec)
    assert (done["code"], done["stderr"].count("\n")) == (2, 1)
    assert message in done["stderr"]


@pytest.mark.parametrize(
    ("script", "more", "message"),
    [
        ("seq 100000 >&2; echo out of luck >&2; exit 3", {}, r"sh ended with exit code 3: ….*100000 \| out of luck$"),
        ("echo on stdout; kill -SEGV $$", {}, r"signal 11 .*: on stdout$"),
        ("echo done >&2", {}, "wrote nothing to its output file: done$"),
        ('echo text > "$1"', {}, "is not a video.* needs a decode command$"),
        ('head -c 100000 "$0" > "$1"', {}, "was given 4 frames and returned 2"),
        ("echo spinning >&2; while :; do :; done", {"timeout": 1}, "timeout of 1 s: spinning$"),
        ("echo waiting >&2; sleep 1000", {}, "hung: it was idle for 1 s.*: waiting$"),
    ],
)
def test_a_bad_command_fails_its_own_row_and_leaves_nothing(
    script, more, message, own, tmp_path, temporary, monkeypatch
):
    if "sleep" in script:
        monkeypatch.setattr(declarations, "IDLE_SECONDS", 1)
    pid = tmp_path / "pid"
    litter = f"touch stray.log $TMPDIR/stray; setsid sh -c 'sleep 1000 & echo $! > {pid}'"
    done = own(shell(f"{litter}; {script}", **more), "-e", "mine", "-e", "mpeg4:q=4")
    assert (done["code"], [row["state"] for row in done["rows"]]) == (2, ["failed", "finished"])
    assert re.search(message, done["rows"][0]["error"])
    assert (is_alive(pid), list(temporary.iterdir()), list(tmp_path.glob("stray*"))) == (False, [], [])


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_that_is_stopped_leaves_no_process_and_no_unfinished_file(signum, sweep, tmp_path, temporary):
    pid = tmp_path / "pid"
    declare(tmp_path / "e.toml", mine=shell(f'cp "$0" "$1"; echo $$ > {pid}.new; mv {pid}.new {pid}; exec sleep 1000'))
    command = [*COMMAND, "sweep", "src.y4m", "--encoders", "e.toml", "-e", "mine", "--report", "report.html"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(temporary)}, stderr=subprocess.DEVNULL) as process:
        until(lambda: pid.exists() or process.poll() is not None, "the encoder started")
        process.send_signal(signum)
    until(lambda: not is_alive(pid) and not any(temporary.iterdir()), "the encoder was ended", 20)
    until(lambda: not any((tmp_path / "cache").glob("framegauge/unfinished/*/*")), "its files were removed", 20)


def rewrite(path, old, new):
    """With its old size and date."""
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("rebuilt", [None, "wrapper.sh", "build/encoder", "settings.cfg", "tables/luma", "version"])
def test_a_rebuilt_encoder_resumes_no_row(rebuilt, own, tmp_path):
    texts = {
        "wrapper.sh": '#!/bin/sh\n# v1\n"$(dirname "$0")/build/encoder" "$@"',
        "build/encoder": '#!/bin/sh\n# v1\ntest "$3" = 1 && cp "$1" "$2"',
        **dict.fromkeys(["settings.cfg", "tables/luma", "version"], "v1"),
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755 if text.startswith("#!") else 0o644)
    encode = ["nice", "./wrapper.sh", "{input}", "{output}", "{qp}", "--config=settings.cfg"]
    table = {
        "encode": encode,
        "extension": "y4m",
        "files": ["tables"],
        "version": ["sh", "-c", f"cat {tmp_path}/vers*"],
    }
    first = own(table, "-e", "mine:qp=1,2")  # the row that fails keeps the other for resuming
    if rebuilt:
        rewrite(tmp_path / rebuilt, b"v1", b"v2")
    second = own(table, "-e", "mine:qp=1,2")
    assert [row["state"] for row in second["rows"]] == ["finished", "failed"]
    same_build = first["rows"][0]["encoder_version"] == second["rows"][0]["encoder_version"]
    assert (
        "1 of 2 came from an unfinished run" in second["stderr"] if same_build else "came from" not in second["stderr"]
    )
    assert same_build == (rebuilt is None)


@needs("g++")
def test_a_rebuilt_shared_library_is_another_build(own, tmp_path):
    def build(source, *flags):
        subprocess.run(["g++", "-xc", "-", "-xnone", *flags], input=source, text=True, check=True)

    build("int status(void) { return 0; }", "-shared", "-o", "libmine.so")
    build("int status(void); int main() { return status(); }", "-L.", "-lmine", "-Wl,-rpath,$ORIGIN", "-o", "mine")
    table = {"encode": [COPY["encode"], ["./mine"]], "extension": "y4m"}
    before = own(table, "-e", "mine")["rows"][0]["encoder_version"]
    build("int faster; int status(void) { return 0; }", "-shared", "-o", "libmine.so")
    assert own(table, "-e", "mine")["rows"][0]["encoder_version"] not in (before, None)


def test_a_log_that_the_encoder_writes_is_no_part_of_its_build(own, tmp_path):
    table = shell('cp "$0" "$1"; echo "$2" >> "${{3#--log=}}"')
    table["encode"] += ["{qp}", f"--log={tmp_path}/encoder.log"]
    rows = own(table, "-e", "mine:qp=1,2,3")["rows"]
    assert (tmp_path / "encoder.log").read_text().split() == ["1", "2", "3"]
    assert len({row["encoder_version"] for row in rows}) == 1


def test_a_curve_from_two_builds_brings_a_warning(own, tmp_path):
    (tmp_path / "encoder.cfg").write_text("1")
    script = f'"$@"; echo more >> {tmp_path}/encoder.cfg'
    table = TOY | {"encode": ["sh", "-c", script, "encoder.cfg", *PROGRAM, "encode", "{input}", "{output}", "{step}"]}
    assert [warning["code"] for warning in own(table, "-e", "mine:step=4,8")["warnings"]] == ["mixed_builds"]
