"""Playlists as FFmpeg writes them, on a disk and on a web server of the test's own."""

import functools
import http.server
import json
import re
import threading
from pathlib import Path

import pytest

import framegauge
from framegauge_cli.main import run
from tests.support.ffmpeg import ffmpeg
from tests.support.ladders import PACKAGINGS


def rewrite(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text())
    assert count
    path.write_text(text)


@pytest.mark.parametrize("kind", PACKAGINGS)
def test_each_rung_scores_exactly_as_its_mp4(ladder, package, kind):
    for rung, mp4 in zip(ladder.compare(package(kind)), ladder.as_mp4, strict=True):
        assert (rung.metrics, rung.alignment, rung.warnings) == (mp4.metrics, mp4.alignment, mp4.warnings)


def test_a_media_playlist_or_a_named_rendition_is_one_video(ladder, package):
    master = package("ts")
    for one in (master.parent / "v1" / "index.m3u8", f"{master}#v1/index.m3u8"):
        assert framegauge.compare(ladder.src, one, metrics="psnr").scores["psnr"] == ladder.as_mp4[1].scores["psnr"]
    assert framegauge.compare(f"{master}#v0/index.m3u8", ladder.rungs[0], metrics="psnr").identical
    with pytest.raises(framegauge.InputError, match=r"2 video renditions \(v0/index.m3u8, v1/index.m3u8\); name one"):
        framegauge.compare(ladder.src, master)
    with pytest.raises(framegauge.InputError, match="no rendition v7, only v0/index"):
        ladder.compare(f"{master}#v7")


def test_a_byte_range_with_no_offset_follows_the_one_before(ladder, package):
    media = package("ts ranges").parent / "v0" / "index.m3u8"
    rewrite(media, r"@[1-9]\d*", "")
    media.write_bytes(b"\xef\xbb\xbf" + media.read_bytes().replace(b"\n", b"\r\n"))
    assert ladder.compare(media)[0].metrics == ladder.as_mp4[0].metrics


def test_one_indexed_file_is_a_rendition(ladder, tmp_path):
    (tmp_path / "video").mkdir()
    file = ffmpeg(ladder.rungs[0], "-c copy -movflags dash+frag_keyframe+global_sidx", tmp_path / "video" / "a.mp4")
    start = (content := file.read_bytes()).index(b"sidx") - 4
    end = start + int.from_bytes(content[start : start + 4]) - 1
    (manifest := tmp_path / "a.mpd").write_text(
        f"""<MPD xmlns="urn:mpeg:dash:schema:mpd:2011"><BaseURL>video/</BaseURL><Period>
        <AdaptationSet mimeType="audio/mp4"><Representation id="sound" bandwidth="1"/></AdaptationSet>
        <AdaptationSet mimeType="video/mp4"><Representation id="a" bandwidth="90000"><BaseURL>a.mp4</BaseURL>
        <SegmentBase indexRange="{start}-{end}"/></Representation></AdaptationSet></Period></MPD>"""
    )
    [result] = ladder.compare(manifest)
    assert (result.metrics, [it.first_frame for it in result.segments]) == (ladder.as_mp4[0].metrics, [0, 25, 50])


@pytest.mark.parametrize(
    ("kind", "file", "pattern", "new", "cause"),
    [
        ("ts", "v0/index.m3u8", "index1.ts", "gone.ts", "segment gone.ts is missing"),
        ("ts", "v0/index.m3u8", "index1.ts", "index.m3u8", "segment index.m3u8 gives no video frames"),
        ("ts", "v0/index.m3u8", "index1.ts", "..", "is not a local file"),
        ("ts", "v0/index.m3u8", "index1.ts", "http://127.0.0.1:1/a.ts", "may open only local files"),
        ("ts", "v0/index.m3u8", "#EXT-X-(ENDLIST|PLAYLIST-TYPE.*)", "", "live playlist"),
        ("ts", "v0/index.m3u8", "#EXT-X-VERSION.*", '#EXT-X-KEY:METHOD=AES-128,URI="k"', r"encrypted \(AES-128\)"),
        ("ts", "v0/index.m3u8", r"#EXTINF:\d", "#EXTINF:x", "malformed"),
        ("ts", "master.m3u8", "v1/", "v9/", "playlist index.m3u8 is missing"),
        ("ts ranges", "v0/index.m3u8", "@0", "@9999999", "ends before its byte range"),
        ("fmp4", "v0/index.m3u8", "init_0", "gone", "initialization segment gone.mp4 is missing"),
        ("timeline", "ladder.mpd", '"static"', '"dynamic"', "live playlist"),
        ("timeline", "ladder.mpd", "<SegmentTemplate", "<ContentProtection/><SegmentTemplate", "encrypted"),
        ("timeline", "ladder.mpd", "</Period>", "</Period><Period/>", "2 periods"),
        ("timeline", "ladder.mpd", ' r="1"', ' r="999999999999"', "more than 200000 segments"),
        ("timeline", "ladder.mpd", "</MPD>", "", "malformed"),
        ("template", "ladder.mpd", r"PT2\.4S", "PT3.4S", "segment chunk-stream0-00004.m4s is missing"),
    ],
)
def test_an_error_names_its_cause(ladder, package, kind, file, pattern, new, cause):
    playlist = package(kind)
    rewrite(playlist.parent / file, pattern, new)
    with pytest.raises(framegauge.InputError, match=cause):
        ladder.compare(playlist)


def test_encryption_is_an_error_even_if_the_manifest_does_not_declare_it(ladder, package):
    cenc = f"encryption_scheme=cenc-aes-ctr:encryption_key={'1' * 32}:encryption_kid={'2' * 32}"
    manifest = package("timeline", f"-format_options {cenc}")
    assert "ContentProtection" not in manifest.read_text()
    with pytest.raises(framegauge.InputError, match="is encrypted"):
        ladder.compare(manifest)


def test_a_duration_that_is_rounded_up_calls_for_no_more_segments(ladder, package):
    rewrite(manifest := package("template"), r"PT2\.4S", "PT3.02S")
    assert ladder.compare(f"{manifest}#1")[0].metrics == ladder.as_mp4[1].metrics


class _Files(http.server.SimpleHTTPRequestHandler):
    """`/moved.m3u8` redirects. Only with `ranges` does it heed a range."""

    ranges = False

    def do_GET(self):
        if self.path.startswith("/moved.m3u8"):
            self.send_response(302)
            self.send_header("Location", "/a%20b/out/master.m3u8")
            return self.end_headers()
        if not (self.ranges and "Range" in self.headers):
            return super().do_GET()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        self.send_response(206)
        self.end_headers()
        with Path(self.translate_path(self.path)).open("rb") as file:
            return self.wfile.write(file.read()[first : last + 1])

    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Files, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize(("kind", "ranges"), [("ts", False), ("fmp4 ranges", False), ("fmp4 ranges", True)])
def test_the_command_fetches_a_playlist_and_its_segments(ladder, package, web, kind, ranges, capsys, monkeypatch):
    package(kind)
    monkeypatch.setattr(_Files, "ranges", ranges)
    assert run(["compare", str(ladder.src), f"{web}/moved.m3u8?token=a", "-m", "psnr", "--format", "json"]) == 0
    found = [(one["pvs"]["name"], one["metrics"]["psnr"]["score"]) for one in json.loads(capsys.readouterr().out)]
    assert found == [(f"v{place}/index.m3u8", one.scores["psnr"]) for place, one in enumerate(ladder.as_mp4)]


def test_a_fetched_playlist_opens_no_local_file_and_one_bad_rung_leaves_the_others(ladder, package, web, capsys):
    folder = package("ts").parent
    rewrite(folder / "v0" / "index.m3u8", "index1.ts", (folder / "v0" / "index1.ts").as_uri())
    assert run(["compare", str(ladder.src), f"{web}/moved.m3u8", "-m", "psnr"]) == 2
    said = capsys.readouterr()
    assert "v0/index.m3u8: cannot be read (it names a URL of the kind file:" in said.err
    assert f"{ladder.as_mp4[1].scores['psnr']:.3f}" in said.out


def test_a_batchs_row_may_be_a_rendition(ladder, package, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    manifest = package("timeline").with_name("pairs.csv")
    manifest.write_text(f"src,pvs\n{ladder.src},ladder.mpd#1\n{ladder.src},ladder.mpd\n")
    assert run(["batch", str(manifest), "-m", "psnr", "--format", "json", "--report", str(tmp_path / "r.html")]) == 2
    said = capsys.readouterr()
    one, whole = json.loads(said.out)["rows"]
    assert (one["scores"]["psnr"], "no frames" in said.err) == (ladder.as_mp4[1].scores["psnr"], False)
    assert "2 video renditions" in whole["error"]
