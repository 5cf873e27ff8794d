"""Pipes and URLs."""

import contextlib
import http.server
import json
import os
import subprocess
import sys
import threading

import pytest

import framegauge
from framegauge_cli.main import run
from tests.support.cli import COMMAND
from tests.support.clips import carphone, write_video

FLAGS = ["-m", "psnr", "--format", "json"]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """The PVS starts late and drops frames, so it is decoded twice."""
    folder, frames = tmp_path_factory.mktemp("clips"), carphone()[::3]
    pvs = [[plane // 4 * 4 for plane in frame] for frame in frames[4:20] + frames[23:]]
    write_video(folder / "src.y4m", frames)
    write_video(folder / "pvs.y4m", pvs)
    write_video(folder / "my pvs.mp4", pvs, crf=25)  # its index is at its end
    (folder / "pvs.yuv").write_bytes(b"".join(plane.tobytes() for frame in pvs for plane in frame))
    (folder / "list.m3u").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1,\npvs.y4m\n#EXT-X-ENDLIST\n")
    return folder


@pytest.fixture
def compare(capfd):
    def call(*arguments):
        capfd.readouterr()
        code, (out, err) = run(["compare", *map(str, arguments), *FLAGS]), capfd.readouterr()
        return code, json.loads(out or "null"), err

    return call


@pytest.fixture
def server(clips, monkeypatch):
    """Its address, and the paths that it was asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if self.path not in ("/moved", "/broken.y4m"):
                return super().do_GET()
            self.send_response(302 if self.path == "/moved" else 200)
            self.send_header("Location", "/src.y4m")
            self.send_header("Content-Length", "0" if self.path == "/moved" else "9000000")
            self.end_headers()
            return self.wfile.write(b"" if self.path == "/moved" else (clips / "pvs.y4m").read_bytes())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), lambda *given: Handler(*given, directory=clips)) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01]).start()
        yield f"127.0.0.1:{httpd.server_port}", asked
        httpd.shutdown()


def numbers(result):
    return result["alignment"], result["metrics"], [warning["code"] for warning in result["warnings"]]


def fifo(path, chunks):
    """A named pipe, and a thread that writes to it for as long as it is read."""

    def write():
        with contextlib.suppress(BrokenPipeError), path.open("wb") as pipe:
            pipe.writelines(chunks)

    os.mkfifo(path)
    threading.Thread(target=write, daemon=True).start()
    return path


def test_standard_input_gives_the_files_result_and_its_report(clips, compare, tmp_path):
    arguments = [*COMMAND, "compare", clips / "src.y4m", "-", *FLAGS, "--report", tmp_path / "report.html"]
    piped = json.loads(subprocess.check_output(arguments, input=(clips / "pvs.y4m").read_bytes()))
    assert numbers(piped) == numbers(compare(clips / "src.y4m", clips / "pvs.y4m")[1])
    assert (piped["pvs"]["name"], piped["alignment"]["src_frame"][15:17]) == ("stdin", [19, 23])
    assert "data:image/webp" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "flags"), [("my pvs.mp4", []), ("pvs.yuv", ["--size", "176x144"]), ("pvs.y4m", ["--size", "8x8"])]
)
def test_a_named_pipe_is_read_by_its_content(clips, compare, tmp_path, name, flags):
    pipe = fifo(tmp_path / "pipe", [(clips / name).read_bytes()])
    assert numbers(compare(clips / "src.y4m", pipe, *flags)[1]) == numbers(
        compare(clips / "src.y4m", clips / name, *flags)[1]
    )


def test_one_program_may_write_both_videos_in_any_order(clips, tmp_path):
    def write():
        for name in ("pvs.y4m", "src.y4m"):
            (tmp_path / name).write_bytes((clips / name).read_bytes())

    for name in ("src.y4m", "pvs.y4m"):
        os.mkfifo(tmp_path / name)
    threading.Thread(target=write, daemon=True).start()
    piped, stored = (framegauge.compare(f / "src.y4m", f / "pvs.y4m", metrics="psnr") for f in (tmp_path, clips))
    assert piped == stored


def test_max_frames_ends_an_endless_y4m(clips, compare, tmp_path):
    def endless():
        header, newline, frames = (clips / "pvs.y4m").read_bytes().partition(b"\n")
        yield header + newline
        yield from [frames] * 100
        pytest.fail("the pipe was read to its end")

    chunks, short = endless(), [clips / "src.y4m", "--max-frames", 12]
    assert numbers(compare(*short, fifo(tmp_path / "pipe", chunks))[1]) == numbers(
        compare(*short, clips / "pvs.y4m")[1]
    )
    assert next(chunks, None) is not None


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_long_pipe_takes_no_memory_and_a_kill_leaves_no_file(clips, tmp_path):
    arguments, env = [*COMMAND, "compare", clips / "src.y4m", "-"], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, bufsize=0, env=env) as process:
        peaks = []
        for megabytes in (2, 100):
            process.stdin.writelines([bytes(1 << 20)] * megabytes)
            with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
                peaks += [int(line.split()[1]) for line in status if line.startswith("VmHWM")]
        process.kill()
    assert peaks[1] - peaks[0] < 20_000
    assert list(tmp_path.iterdir()) == []


def test_what_is_wrong_with_a_pipe_is_said(clips, compare, tmp_path):
    os.mkfifo(unwritten := tmp_path / "unwritten")
    for src, pvs, words in [
        (unwritten, unwritten, "unwritten: is a pipe, and cannot be read for two videos"),
        (clips / "absent.y4m", unwritten, "absent.y4m: no such file"),
        (clips / "src.y4m", fifo(tmp_path / "empty", []), "empty: is empty"),
        (
            clips / "src.y4m",
            fifo(tmp_path / "list", [f"ffconcat version 1.0\nfile {clips}/pvs.y4m".encode()]),
            "playlist",
        ),
    ]:
        code, _, err = compare(src, pvs)
        assert (code, words in err) == (2, True), err


def test_a_closed_standard_input_is_said(clips):
    closed = subprocess.run(
        ["sh", "-c", '"$@" <&-', "sh", *COMMAND, "compare", clips / "src.y4m", "-"], capture_output=True, text=True
    )
    assert (closed.returncode, "nothing is piped into it" in closed.stderr) == (2, True)


def test_a_sweep_says_that_it_reads_no_pipe(capfd):
    assert (run(["sweep", "-", "-e", "mpeg4"]), "only compare and submit" in capfd.readouterr().err) == (2, True)


def test_urls_give_the_files_result_and_keep_their_secrets(clips, compare, server):
    code, fetched, err = compare(f"http://{server[0]}/moved", f"http://me:secret@{server[0]}/my%20pvs.mp4?sig=secret")
    assert (code, fetched["pvs"]["name"]) == (0, "my pvs.mp4")
    assert numbers(fetched) == numbers(compare(clips / "src.y4m", clips / "my pvs.mp4")[1])
    assert "secret" not in f"{fetched}{err}"


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("absent.mp4?sig=secret", "absent.mp4: cannot be read (the server answered 404"),
        ("broken.y4m", "broken.y4m: cannot be read (peer closed connection"),
        ("list.m3u", "list.m3u: is a playlist"),
    ],
)
def test_a_bad_url_costs_only_its_own_result(clips, compare, server, path, words):
    code, results, err = compare(clips / "src.y4m", f"http://{server[0]}/{path}", clips / "pvs.y4m")
    assert (code, [result["pvs"]["name"] for result in results]) == (2, ["pvs.y4m"])
    assert (words in err, "secret" in err, server[1]) == (True, False, [f"/{path}"]), err


def test_the_library_fetches_nothing(clips, server):
    with pytest.raises(framegauge.InputError, match="no such file"):
        framegauge.compare(clips / "src.y4m", f"http://{server[0]}/pvs.y4m")
    assert server[1] == []
