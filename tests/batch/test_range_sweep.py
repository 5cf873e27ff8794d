"""With `--start` or `--duration`, a sweep encodes and scores only that range of its source."""

import json
import sys

import pytest

from tests.inputs.case import psnr
from tests.support.clips import CARPHONE, NTSC, carphone, read_planes
from tests.support.ffmpeg import ffmpeg

RANGE = ["--start", "00:00:02:10", "--duration", "00:00:00:08"]
FRAMES = slice(70, 78)


def sweep(cli, src, *flags):
    code, out, err = cli("sweep", src, "-m", "psnr", "--format", "json", "--keep", "kept", "--results", "all", *flags)
    assert code == 0, err
    return json.loads(out)["rows"]


@pytest.mark.parametrize("align", ["none", "auto"])
def test_only_the_range_is_encoded(align, cli, tmp_path):
    flags = ["-e", "libx264:crf=28", "--sizes", "source,160x128", "--align", align, "--report", "page.html"]
    rows = sweep(cli, CARPHONE, *flags, *RANGE)
    for row in rows:
        decoded = read_planes(tmp_path / "kept" / row["pvs"], size=(176, 144))
        assert (row["frames"], row["warnings"], row["coverage"]) == (8, [], 1)
        assert row["scores"]["psnr"] == pytest.approx(psnr(carphone()[FRAMES], decoded), abs=0.02)
        assert row["bitrate_kbps"] == pytest.approx(8 * row["bytes"] / float(8 / NTSC) / 1000)
        result = json.loads((tmp_path / "all" / row["result"]).read_text())
        assert result["alignment"]["src_frame"] == list(range(70, 78))


def test_a_program_is_fed_the_range_of_the_sources_own_timecode(cli, tmp_path):
    src = ffmpeg(CARPHONE, "-c copy -timecode 10:00:00:00", tmp_path / "src.mov")
    copy = json.dumps([sys.executable, "-c", "import shutil, sys; shutil.copy(*sys.argv[1:])", "{input}", "{output}"])
    (tmp_path / "own.toml").write_text(f'[copy]\nencode = {copy}\ndecode = {copy}\nextension = "bin"\n')
    [row] = sweep(cli, src, "--encoders", "own.toml", "-e", "copy", "--start", "10:00:02:10", *RANGE[2:])
    assert (row["frames"], row["scores"]["psnr"]) == (8, 100)
    assert psnr(carphone()[FRAMES], read_planes(tmp_path / "kept" / row["pvs"])) == 100
