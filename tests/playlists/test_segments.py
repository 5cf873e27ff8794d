"""The rate and the scores of each segment, and the table of a ladder."""

import re

import numpy as np
import pytest

from framegauge import InputError
from framegauge_cli.main import run
from tests.support.ladders import FPS, PACKAGINGS
from tests.support.titles import in_short_ranges

SEGMENTS = [(0, 25), (25, 25), (50, 10)]


def extents(result):
    return [(segment.first_frame, segment.frames) for segment in result.segments]


@pytest.mark.parametrize("kind", PACKAGINGS)
def test_each_segment_has_the_frames_the_bits_and_the_scores_of_its_part_of_the_mp4(ladder, package, kind):
    for rung, mp4 in zip(ladder.compare(package(kind)), ladder.as_mp4, strict=True):
        assert extents(rung) == SEGMENTS
        for segment, (first, frames) in zip(rung.segments, SEGMENTS, strict=True):
            assert segment.scores["ssim"] == pytest.approx(np.mean(mp4.metrics["ssim"].traces["y"][first:][:frames]))
            size = segment.bitrate_kbps * 1000 / 8 * frames / FPS
            headers = (6 * frames + 60) * kind.startswith("ts")  # a delimiter for each frame, and the parameter sets
            assert -0.01 < size - sum(mp4.traces["frame_size"][first:][:frames]) < headers + 0.01


def test_the_table_has_each_rungs_rates_and_worst_segment(ladder, package, capsys):
    master = package("ts")
    assert run(["compare", str(ladder.src), str(master), "-m", "psnr"]) == 0
    rows = [line.replace("*", "").split() for line in capsys.readouterr().out.splitlines()[-2:]]
    declared = re.findall(r"[:,]BANDWIDTH=(\d+),.*RESOLUTION", master.read_text())
    for place, (row, rung) in enumerate(zip(rows, ladder.compare(master), strict=True)):
        sizes = np.array([(master.parent / f"v{place}" / f"index{n}.ts").stat().st_size for n in range(3)])
        rates = np.array([segment.bitrate_kbps for segment in rung.segments])
        assert [segment.sent_kbps for segment in rung.segments] == pytest.approx(8 * sizes / [1, 1, 0.4] / 1000)
        peak = max(*rates[:2], (rates[1] + 0.4 * rates[2]) / 1.4)  # the last is too short to count alone
        sent = 8 * max(*sizes[:2], sizes[1:].sum() / 1.4) / 1000
        expected = [np.average(rates, weights=[25, 25, 10]), peak, sent, int(declared[place]) / 1000]
        assert list(map(float, row[1:5])) == pytest.approx(expected, abs=0.051)
        assert row[-5] == min(rung.segments, key=lambda segment: segment.scores["psnr"]).name


def test_segments_follow_a_range_and_a_frame_limit_and_not_how_the_work_is_divided(ladder, package, monkeypatch):
    one = f"{package('timeline')}#0"
    [whole], [ranged], [first] = (
        ladder.compare(one, **more) for more in ({}, {"start": 0.8, "duration": 1.2}, {"max_frames": 27})
    )
    assert (extents(ranged), ranged.segments[0].sent_kbps, ranged.segments[1]) == (
        [(20, 5), (25, 25)],
        None,
        whole.segments[1],
    )
    assert (extents(first), first.segments[1].sent_kbps, first.segments[0]) == (
        [(0, 25), (25, 2)],
        None,
        whole.segments[0],
    )
    in_short_ranges(monkeypatch)
    assert ladder.compare(one, threads=8)[0].segments == whole.segments


@pytest.mark.parametrize("kind", ["ts", "fmp4"])
def test_a_clock_that_starts_afresh_loses_no_frame_unsaid(ladder, package, kind):
    media = package(kind).parent / "v0" / "index.m3u8"
    head, body = media.read_text().removesuffix("#EXT-X-ENDLIST\n").split("#EXTINF", 1)
    media.write_text(f"{head}#EXTINF{body}#EXT-X-DISCONTINUITY\n#EXTINF{body}#EXT-X-ENDLIST\n")
    if kind == "ts":
        assert extents(ladder.compare(media, align="none")[0]) == SEGMENTS + [(60 + at, n) for at, n in SEGMENTS]
    else:
        with pytest.raises(InputError, match="the timestamps go back"):
            ladder.compare(media, align="none")
