"""Black that is not scored costs few bits, and must not lower a bit rate."""

import json

import av
import pytest

from tests.support.broken import FPS, FRAMES
from tests.support.ffmpeg import ffmpeg


@pytest.mark.parametrize(
    ("before", "after", "flags", "scored"),
    [(12, 0, "", FRAMES), (0, 20, "", FRAMES), (5, 9, "", FRAMES), (10, 0, "--duration 0.8", 10)],
)
def test_a_leader_and_a_tail_are_no_part_of_the_bit_rate(cli, broken, tmp_path, before, after, flags, scored):
    pvs = ffmpeg(broken / "src.y4m", f"-vf tpad=start={before}:stop={after} -c:v libx264", tmp_path / "pvs.mp4")
    with av.open(pvs) as container:
        packets = sorted((packet.pts, packet.size) for packet in container.demux(video=0) if packet.size)
    size = sum(size for _, size in packets[before : before + scored])
    (tmp_path / "pairs.csv").write_text(f"src,pvs\n{broken / 'src.y4m'},pvs.mp4")
    [row] = json.loads(cli(f"batch {tmp_path / 'pairs.csv'} --format json {flags}")[1])["rows"]
    assert (row["frames"], row["bytes"]) == (scored, size)
    assert row["bitrate_kbps"] == pytest.approx(8 * size * FPS / scored / 1000)


def test_a_ruined_last_frame_is_counted_and_wins_no_lowest_rate(cli, broken, tmp_path):
    ruin = f"drawbox=c=black:t=fill:enable='gte(n,{FRAMES - 1})'"
    ffmpeg(broken / "src.y4m", f"-vf {ruin} -c:v libx264", tmp_path / "pvs.mp4")
    (tmp_path / "pairs.csv").write_text(f"src,pvs\n{broken / 'src.y4m'},pvs.mp4")
    assert json.loads(cli(f"batch {tmp_path / 'pairs.csv'} --format json")[1])["rows"][0]["frames"] == FRAMES
    whole, ruined = json.loads(cli(f"compare src.y4m whole-22.mp4 {tmp_path / 'pvs.mp4'} --format json")[1])
    assert "unranked" not in whole
    assert ruined["unranked"] == {"bitrate": "some of its frames show nothing of the SRC"}
