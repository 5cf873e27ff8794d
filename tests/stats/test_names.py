import pytest

from framegauge.stats.names import hrcs_in, match_names


@pytest.mark.parametrize(
    ("left", "right", "matches"),
    [
        (["B.mp4", "a.mp4"], ["a.MP4", "b.mp4"], {0: 1, 1: 0}),
        (["encodes/a.mp4"], [r"C:\test\A.avi"], {0: 0}),
        (["a_59.94fps.mp4", "a_59.00fps.mp4"], ["a_59.00fps", "a_59.94fps"], {0: 1, 1: 0}),
        (["/data/jpeg/1.png", "/data/blur/1.png"], ["blur/1.bmp", "jpeg/1.bmp"], {0: 1, 1: 0}),
        (["a.mp4", "a.webm"], ["a.webm", "a.mp4"], {0: 1, 1: 0}),
    ],
)
def test_names_join_whatever_their_case_folder_or_extension(left, right, matches):
    assert match_names(left, right)[0] == matches


@pytest.mark.parametrize(
    ("left", "right", "matches"),
    [
        (["jpeg/1.png", "blur/1.png"], ["1.png"], {}),
        (["a.mp4", "a.webm"], ["a"], {}),
        (["jpeg/1.png", "jpeg/2.png"], ["jpeg/1.png", "blur/2.png"], {0: 0}),
        (["a.mp4", "b.mp4"], ["a.mp4", "b.webm"], {0: 0}),
        (["crf1.5"], ["crf1.25"], {}),
    ],
)
def test_a_name_that_could_be_another_clips_does_not_join(left, right, matches):
    assert match_names(left, right)[0] == matches


def test_an_hrc_is_what_recurs_in_names_once_the_sources_own_parts_are_gone():
    names = ["surf_1M_60fps_h264.mp4", "surf_2M_60fps_vp9.mkv", "big_cat_1M_25fps_h264.mp4", "big_cat_2M_25fps_vp9.mkv"]
    assert hrcs_in(names, "aabb") == ["1m_h264", "2m_vp9"] * 2
    assert hrcs_in(["img1.png", "img2.png", "img3.png", "img4.png"], "aabb") is None
