"""`bd-rate` does not merge the curves of several clips."""

import json

import pytest

from framegauge_cli.main import run

# The new encoder needs 10% fewer bits for one clip and 30% more for two, which is 16.67% more in the mean.
CLIPS = (("Talk", 720, 100, 90), ("Park", 1080, 1000, 1300), ("Crowd", 1080, 2000, 2600))


def several_clips(cell):
    return [
        f"{cell(name, number, step)},{height},{encoder},{22 + step},{rate << step},{33 + 2 * step}"
        for number, (name, height, *rates) in enumerate(CLIPS, 1)
        for encoder, rate in zip(("old", "new"), rates, strict=True)
        for step in range(4)
    ]


def ladder(cell):
    """One clip, for which the new encoder needs half the bits."""
    return [
        f"{cell(height, step)},{height},{encoder},{22 + step},{share * height << step},{height / 90 + 3 * step}"
        for encoder, share in (("old", 2), ("new", 1))
        for height in (360, 720, 1080)
        for step in range(4)
    ]


@pytest.fixture
def bd_rate(tmp_path, capsys):
    """The new encoder's BD-rate, or the refusal."""

    def result(heading, rows, *flags):
        (tmp_path / "t.csv").write_text("\n".join([f"{heading},height,encoder,QP,kbps,psnr", *rows]))
        code = run(["bd-rate", str(tmp_path / "t.csv"), "--anchor=old", "--metric=psnr", "--format=json", *flags])
        out, err = capsys.readouterr()
        return err if code == 2 else json.loads(out)["new"]["bd_rate_percent"]

    return result


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Video", lambda name, number, step: name),
        ("Video", lambda name, number, step: number),
        ("source,Video", lambda name, number, step: f"archive,{name}"),
    ],
)
def test_a_column_that_separates_the_curves_is_asked_about(heading, cell, bd_rate):
    assert "several curves, by 'Video'; name the column of clips with --clip" in bd_rate(heading, several_clips(cell))
    assert bd_rate(heading, several_clips(cell), "--clip=Video") == pytest.approx(50 / 3)


@pytest.mark.parametrize("names", [("1", "2"), ("1.1", "1.2")])
def test_so_is_a_number_where_one_clips_curve_goes_on_from_the_others(names, bd_rate):
    rows = [
        f"{name},1080,{encoder},{37 - 5 * step},{rate << step},{quality + 2 * step}"
        for name, (quality, *rates) in zip(names, [(30, 100, 90), (38, 2000, 2600)], strict=True)
        for encoder, rate in zip(("old", "new"), rates, strict=True)
        for step in range(4)
    ]
    assert "by 'Episode'" in bd_rate("Episode", rows)
    assert bd_rate("Episode", rows, "--clip=Episode") == pytest.approx(10)
    files = [f"{number}.mp4,{row.partition(',')[2]}" for number, row in enumerate(rows)]
    assert "rows 2 and 10 have the same QP" in bd_rate("File", files)


def test_so_is_one_of_merged_cells(bd_rate):
    assert "by 'Video'" in bd_rate("Video", several_clips(lambda name, number, step: "" if step else name))


def test_clips_that_no_column_tells_apart_are_not_hidden_by_a_hull(bd_rate):
    rows = several_clips(lambda name, number, step: f"{name}_{step}.mp4")
    rows = [row.replace(",2000,", ",3000,").replace(",2600,", ",3900,") for row in rows]
    assert "has more bits and less quality than row" in bd_rate("File", rows)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Quantiser", lambda height, step: 40 - 4 * step),
        ("Point", lambda height, step: f"crf{40 - 4 * step}"),
        ("Rung", lambda height, step: f"{height}p"),
        ("Minutes", lambda height, step: step // 2),
        ("File", lambda height, step: f"{height}_{step}.mp4"),
        ("clip,Note", lambda height, step: f"park,{'low' if step < 2 else 'high'}"),
    ],
)
def test_one_clips_ladder_is_one_curve(heading, cell, bd_rate):
    assert bd_rate(heading, ladder(cell)) == pytest.approx(-50)


def test_the_user_can_say_that_it_is_one_clip(bd_rate):
    rows = ladder(lambda height, step: "small" if height < 720 else "large")
    assert "--clip none" in bd_rate("Screen", rows)
    assert bd_rate("Screen", rows, "--clip=none") == pytest.approx(-50)
