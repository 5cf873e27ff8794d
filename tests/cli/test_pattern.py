import av
import numpy as np
import pytest

from framegauge.patterns.pattern import Pattern
from framegauge_cli.main import run


def test_every_flag_reaches_the_file(tmp_path):
    flags = "--size 64x48 --iso-luminance --hues 50,120,140,220,260,320 --seed 4 --frames 3 --motion -1,3 --fps 50"
    assert run(["pattern", "circles", *flags.split(), "-o", str(tmp_path / "a.mkv")]) == 0
    wanted = Pattern("circles", (64, 48), True, (50, 120, 140, 220, 260, 320), 4, (-1, 3))
    with av.open(tmp_path / "a.mkv") as container:
        assert container.streams.video[0].average_rate == 50
        frames = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
    assert np.array_equal(frames, [wanted.draw(index) for index in range(3)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("zebra", "unknown pattern 'zebra'"),
        ("rings --size big", "WIDTHxHEIGHT"),
        ("rings --motion 1.5,2", "--motion takes 2 numbers"),
        ("honeycomb --hues 1,2,3", "--hues takes 6 numbers"),
        ("rings --pix-fmt nope", "unknown pixel format"),
    ],
)
def test_bad_usage_gets_one_line_and_no_file(tmp_path, capsys, arguments, message):
    assert run(["pattern", *arguments.split(), "-o", str(tmp_path / "a.png")]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())
