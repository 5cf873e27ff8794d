"""The table that ends a comparison of several PVS."""

import json

import av
import pytest

from framegauge_cli.main import run
from tests.support.clips import NTSC, carphone, write_video

FRAMES = 20


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Two encodes of one name, and a decoded one that stops halfway."""
    monkeypatch.chdir(tmp_path)
    for folder, crf in (("good", 18), ("small", 36)):
        (tmp_path / folder).mkdir()
        write_video(tmp_path / folder / "out.mp4", carphone(FRAMES), crf=crf)
    write_video(tmp_path / "src.y4m", carphone(FRAMES))
    write_video(tmp_path / "half.y4m", [(y // 8 * 8, cb, cr) for y, cb, cr in carphone(FRAMES // 2)])
    return ["src.y4m", "good/out.mp4", "small/out.mp4", "half.y4m"]


def kbps(path):
    with av.open(path) as container:
        return float(8 * sum(packet.size for packet in container.demux(video=0)) * NTSC / FRAMES / 1000)


def test_several_pvs_end_with_a_row_for_each_and_the_best_marked(files, capsys):
    arguments = ["compare", *files, "-m", "psnr,blockiness,siti", "--backend", "numpy"]
    assert run([*arguments, "--format", "json"]) == 0
    scores = [result["metrics"] for result in json.loads(capsys.readouterr().out)]
    assert run(arguments) == 0
    *_, heads, good, small, half, reason = capsys.readouterr().out.splitlines()
    assert reason == "! half.y4m is not ranked by bitrate, psnr, blockiness, siti: coverage is 0.5, under 0.95"
    assert heads.split() == ["PVS", "kbit/s", "psnr", "blockiness", "siti", "coverage"]
    names, rates, psnr, blockiness, siti, coverage = zip(*map(str.split, (good, small, half)), strict=True)
    assert names == tuple(files[1:])
    assert rates == (f"{kbps(files[1]):.1f}", f"{kbps(files[2]):.1f}*", "–")
    assert psnr == tuple(f"{own['psnr']['score']:.3f}{mark}" for own, mark in zip(scores, ("*", "", "!"), strict=True))
    blocky = [own["blockiness"]["score"] for own in scores]
    assert ["*" in cell for cell in blockiness] == [score == min(blocky[:2]) for score in blocky]
    assert not any("*" in cell for cell in siti)
    assert coverage == ("1.000", "1.000", "0.500")


def test_one_pvs_has_no_such_table(files, capsys):
    assert run(["compare", *files[:2], "-m", "psnr", "--backend", "numpy"]) == 0
    assert "Side by side" not in capsys.readouterr().out
