import json

import pytest

from framegauge.batch.manifest import read_pairs
from framegauge.errors import InputError


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(b"x")


def pairs(folder, text, name="pairs.csv"):
    (folder / name).write_text(text)
    return read_pairs(folder / name)[0]


@pytest.mark.parametrize(
    "written",
    ["clips/a.mp4", r"clips\a.mp4", r".\Clips\A.MP4", r"D:\work\clips\a.mp4", r'"""C:\clips\a.mp4"""'],
)
def test_a_path_is_found_beside_the_manifest_as_windows_would_find_it(written, tmp_path):
    touch(tmp_path, "clips/a.mp4")
    [item] = pairs(tmp_path, f"SRC;PVS\n{written};b.mp4\n")
    assert item.src.path.samefile(tmp_path / "clips/a.mp4")


def test_a_file_of_the_same_name_from_another_folder_does_not_stand_in(tmp_path):
    touch(tmp_path, "a.mp4")
    [item] = pairs(tmp_path, "src,pvs\na.mp4,D:\\encodes\\a.mp4\n")
    assert not item.pvs.path.exists()


def test_all_paths_start_at_one_folder(tmp_path, monkeypatch):
    touch(tmp_path, "monday/src.mp4", "monday/out.mp4", "tuesday/src.mp4", "lists/pairs.csv")
    monkeypatch.chdir(tmp_path / "monday")
    [item] = pairs(tmp_path / "tuesday", "src,pvs\nsrc.mp4,out.mp4\n")
    assert (item.src.path, item.pvs.path) == (tmp_path / "tuesday/src.mp4", tmp_path / "tuesday/out.mp4")
    (tmp_path / "lists/pairs.csv").write_text("src,pvs\nsrc.mp4,out.mp4\n")
    [item], [warning] = read_pairs(tmp_path / "lists/pairs.csv")
    assert item.pvs.path.samefile(tmp_path / "monday/out.mp4")
    assert "start at the working folder" in warning


@pytest.mark.parametrize("other", [r"D:\av1\monday\out.mp4", r"E:\x264\monday\out.mp4", "monday/out.mp4"])
def test_two_paths_do_not_become_one_file(other, tmp_path):
    touch(tmp_path, "monday/out.mp4")
    with pytest.raises(InputError, match="would both be read from"):
        pairs(tmp_path, f"src,pvs\na.mp4,D:\\x264\\monday\\out.mp4\na.mp4,{other}\n")


def test_paths_that_differ_in_case_alone_are_one_file_with_a_warning(tmp_path):
    touch(tmp_path, "clips/a.mp4")
    (tmp_path / "pairs.csv").write_text("src,pvs\nclips/a.mp4,.\\clips\\a.mp4\nclips/a.mp4,Clips/A.mp4\n")
    [warning] = read_pairs(tmp_path / "pairs.csv")[1]
    assert "clips/a.mp4 and Clips/A.mp4 are both read from" in warning


def test_columns_become_labels_a_stated_rate_and_raw_options(tmp_path):
    [item] = pairs(tmp_path, "Reference;Distorted;Codec;Bitrate (kbps);Note;raw size\na.yuv;b.yuv;x264;1,5;ok;176x144")
    assert (item.row.labels, item.row.bitrate_kbps) == ({"encoder": "x264", "Note": "ok"}, 1.5)
    assert item.options == {"size": "176x144"}


def test_a_json_manifest_may_nest_its_labels(tmp_path):
    text = json.dumps({"pairs": [{"src": "a.mp4", "pvs": "b.mp4", "labels": {"encoder": "x264"}, "crf": 22}]})
    assert pairs(tmp_path, text, "pairs.json")[0].row.labels == {"encoder": "x264", "crf": "22"}


def test_a_clip_is_a_file_however_it_is_written(tmp_path):
    touch(tmp_path, "one/src.mp4", "two/src.mp4", "other.mp4")
    items = pairs(tmp_path, "src,pvs\none/src.mp4,a\n./one/src.mp4,b\ntwo/src.mp4,c\n./other.mp4,d\n")
    assert [item.row.clip for item in items] == ["one/src.mp4", "one/src.mp4", "two/src.mp4", "other.mp4"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("src,pvs\na,b\n\nc,\n", "row 4: pvs is empty"),
        ("src,pvs,bitrate_kbps\na,b,0\n", "row 2: bitrate_kbps is 0"),
        ("src,pvs,raw_size\na,b,big\n", "row 2: a size is written"),
        ("src,file\na,b\n", "has no column 'pvs'"),
    ],
)
def test_a_faulty_manifest_names_the_row(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pairs(tmp_path, text)


def test_a_vqeg_folder_pairs_each_hrc_with_its_scenes_original(tmp_path):
    touch(tmp_path, "t_cal_mob_original.yuv", "t_cal_mob_hrc_1.yuv", "t_dog_ORIGINAL.avi", "t_dog_hrc_1.mp4")
    touch(tmp_path, "t_cat_hrc2.yuv", "stray.mp4", "t_dog_notes.txt", "._t_dog_hrc_1.mp4")
    items, warnings = read_pairs(tmp_path)
    assert [(item.row.src, item.row.labels["scene"], item.row.labels["hrc"]) for item in items] == [
        ("t_cal_mob_original.yuv", "cal_mob", "hrc_1"),
        ("t_cat_original.yuv", "cat", "hrc2"),  # missing, so this row will fail
        ("t_dog_ORIGINAL.avi", "dog", "hrc_1"),
    ]
    assert warnings == ["stray.mp4 is not named TEST_SCENE_HRC, and was left out"]
