import os

import pytest

import framegauge
from framegauge.batch import local
from framegauge.batch.journal import Journal
from framegauge.batch.local import LocalRun
from framegauge.batch.manifest import read_pairs
from framegauge.batch.plan import file_sources, sweep_items
from framegauge.codecs.points import sweep_points
from framegauge.video.tracks import decoding, seeking
from tests.support.clips import carphone, write_video

OPTIONS = {"metrics": ["psnr"], "align": "none", "backend": "numpy"}


@pytest.fixture
def items(tmp_path):
    """Six pairs of one source, which make two groups."""
    write_video(tmp_path / "src.y4m", carphone(3))
    for step in range(1, 7):
        write_video(tmp_path / f"{step}.y4m", [(y // (step + 1) * (step + 1), cb, cr) for y, cb, cr in carphone(3)])
    (tmp_path / "pairs.csv").write_text("src,pvs\n" + "".join(f"src.y4m,{step}.y4m\n" for step in range(1, 7)))
    return read_pairs(tmp_path / "pairs.csv")[0]


def run(items, folder, *, interrupt=False, keep=None, **options):
    """The rows, and how many were resumed."""

    def on_row(*_):
        if interrupt:
            raise KeyboardInterrupt

    batch = LocalRun(items, OPTIONS | options, Journal(folder / "journal"), keep)
    return batch.run(lambda share: None, on_row), batch.resumed


def interrupted(items, folder, **options):
    with pytest.raises(KeyboardInterrupt):
        run(items, folder, interrupt=True, **options)


def psnr(item):
    return framegauge.compare(item.src.path, item.pvs.path, **OPTIONS).scores["psnr"]


def test_an_interrupted_batch_goes_on_where_it_stopped_and_then_leaves_nothing(items, tmp_path):
    interrupted(items, tmp_path)
    rows, resumed = run(items, tmp_path, threads=1)
    assert resumed == 4
    assert [row.scores["psnr"] for row in rows] == list(map(psnr, items))
    assert list((tmp_path / "journal").iterdir()) == []


def test_a_changed_file_is_measured_again_even_with_its_old_size_and_date(items, tmp_path):
    interrupted(items, tmp_path)
    status = (tmp_path / "1.y4m").stat()
    (tmp_path / "1.y4m").write_bytes((tmp_path / "6.y4m").read_bytes())
    os.utime(tmp_path / "1.y4m", ns=(status.st_atime_ns, status.st_mtime_ns))
    rows, resumed = run(items, tmp_path)
    assert (resumed, rows[0].scores) == (3, rows[5].scores)


@pytest.mark.parametrize("change", [{"max_frames": 2}, {"metrics": ["psnr", "ssim"]}, {"fps": "50"}])
def test_changed_options_resume_nothing(change, items, tmp_path):
    interrupted(items, tmp_path)
    assert run(items, tmp_path, **change)[1] == 0


def test_a_damaged_journal_is_measured_again(items, tmp_path):
    interrupted(items, tmp_path)
    for entry in (tmp_path / "journal").iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    rows, resumed = run(items, tmp_path)
    assert (resumed, {row.state for row in rows}) == (0, {"finished"})


def test_a_batch_outlives_bad_pairs_and_after_a_mend_measures_only_them(items, tmp_path):
    good = (tmp_path / "2.y4m").read_bytes()
    (tmp_path / "2.y4m").write_text("not a video")
    rows, _ = run(items, tmp_path)
    assert [row.state for row in rows] == ["finished", "failed", *["finished"] * 4]
    assert "2.y4m: is not a video" in rows[1].error
    (tmp_path / "2.y4m").write_bytes(good)
    assert run(items, tmp_path)[1] == 5


def test_a_fault_of_our_own_costs_only_its_pair(items, tmp_path, monkeypatch):
    compare_inputs = local.compare_inputs

    def faulty(src, pvs, *rest):
        if any(one.name == "3.y4m" for one in pvs):
            raise ZeroDivisionError("oops")
        return compare_inputs(src, pvs, *rest)

    monkeypatch.setattr(local, "compare_inputs", faulty)
    assert [row.error for row in run(items, tmp_path)[0]] == [None, None, "ZeroDivisionError: oops", None, None, None]


def test_pairs_of_one_source_share_its_decode(items, tmp_path, monkeypatch):
    decode, names = seeking.decode, []

    def noted(opener, *rest, **how):
        names.append(opener.input.name)
        return decode(opener, *rest, **how)

    for module in (decoding, seeking):
        monkeypatch.setattr(module, "decode", noted)
    run(items[:4], tmp_path)
    assert sorted(names) == ["1.y4m", "2.y4m", "3.y4m", "4.y4m", "src.y4m"]


def test_a_resumed_sweep_makes_again_a_kept_encode_that_is_gone(items, tmp_path):
    points = sweep_points(["mpeg4:q=2,4,8,16,31"], listed_only=False)
    sweep, keep = sweep_items(file_sources([tmp_path / "src.y4m"]), points), tmp_path / "keep"
    keep.mkdir()
    interrupted(sweep, tmp_path, keep=keep)
    (keep / "src_mpeg4_q=4.mp4").unlink()
    rows, resumed = run(sweep, tmp_path, keep=keep)
    assert resumed == 3
    assert {path.name for path in keep.iterdir()} == {row.pvs for row in rows}


def test_sources_with_one_stem_do_not_share_an_encodes_name(tmp_path):
    sources = file_sources([tmp_path / "a.mp4", tmp_path / "A.mkv", tmp_path / "a.mp4"])
    names = [item.row.pvs for item in sweep_items(sources, sweep_points(["mpeg4:q=2"], listed_only=False))]
    assert names == ["a_mpeg4_q=2", "A_mpeg4_q=2~2"]
