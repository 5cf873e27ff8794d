import warnings

import av
import numpy as np
import pytest

import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, read_planes, write_video

with warnings.catch_warnings(action="ignore"):  # of the optional packages that it lacks
    import colour

PQ, HLG, BT709, BT2020, FULL = (
    {"color_trc": 16},
    {"color_trc": 18},
    {"colorspace": 1},
    {"colorspace": 9},
    {"color_range": 2},
)


def by_colour_science(src_rgb, pvs_rgb, hlg):
    eotf = colour.models.eotf_BT2100_HLG if hlg else colour.models.eotf_BT2100_PQ
    with warnings.catch_warnings(action="ignore"):
        pair = [colour.RGB_to_ICtCp(eotf(rgb.clip(0, 1)), method="ITU-R BT.2100-2 PQ") for rgb in (src_rgb, pvs_rgb)]
    return colour.difference.delta_E_ITP(*pair).mean()


def rgb_of(frame, depth, tags):
    y, *chroma = frame
    steps = [-(-whole // part) for whole, part in zip(y.shape, chroma[0].shape, strict=True)]
    repeated = [np.kron(plane, np.ones(steps))[: y.shape[0], : y.shape[1]] for plane in chroma]
    weights = colour.WEIGHTS_YCBCR["ITU-R BT.709" if tags.get("colorspace") == 1 else "ITU-R BT.2020"]
    legal = "color_range" not in tags
    return colour.YCbCr_to_RGB(np.dstack([y, *repeated]), weights, in_bits=depth, in_legal=legal, in_int=True)


def written(folder, pix_fmt="yuv420p10le", tags=None):
    clips = [read_planes(path, 2, (89, 71), pix_fmt) for path in (CARPHONE, CARPHONE_DISTORTED)]
    paths = [write_video(folder / f"{side}.mkv", clips[side], pix_fmt=pix_fmt, tags=tags) for side in (0, 1)]
    return clips, paths


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(
    ("pix_fmt", "depth", "tags"),
    [
        ("yuv420p10le", 10, PQ | BT2020),
        ("yuv420p10le", 10, HLG | BT2020),
        ("yuv422p12le", 12, PQ | FULL),
        ("yuv444p16le", 16, HLG | BT709),
        ("yuv420p", 8, HLG),
    ],
)
def test_each_frame_agrees_with_colour_science(tmp_path, backend, pix_fmt, depth, tags):
    clips, paths = written(tmp_path, pix_fmt, tags)
    itp = framegauge.compare(*paths, metrics="delta_e_itp", align="none", backend=backend).metrics["delta_e_itp"]
    frames = ([rgb_of(frame, depth, tags) for frame in clip] for clip in clips)
    expected = [by_colour_science(src, pvs, tags["color_trc"] == 18) for src, pvs in zip(*frames, strict=True)]
    assert itp.traces["delta_e_itp"] == pytest.approx(expected, rel=1e-5)
    assert itp.score == pytest.approx(np.mean(expected), rel=1e-5)


def test_rgb_comes_back_through_the_matrix_that_converted_it(tmp_path):
    rng = np.random.default_rng(0)
    src = rng.integers(8000, 50000, (32, 32, 3))
    pair = [rgb.astype(np.uint16) for rgb in (src, src + rng.integers(-500, 500, src.shape))]
    frames = [av.VideoFrame.from_ndarray(rgb, format="rgb48le") for rgb in pair]
    paths = [write_video(tmp_path / f"{n}.nut", [frames[n]], pix_fmt="rgb48le", codec="rawvideo") for n in (0, 1)]
    score = framegauge.compare(*paths, metrics="delta_e_itp:transfer=pq", align="none").scores["delta_e_itp"]
    assert score == pytest.approx(by_colour_science(pair[0] / 65535, pair[1] / 65535, hlg=False), rel=0.01)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_one_code_value_of_grey_is_its_share_of_the_pq_signal(tmp_path, backend):
    chroma = np.full((8, 8), 512, np.uint16)
    greys = [[(np.full((16, 16), level, np.uint16), chroma, chroma)] for level in (500, 501)]
    a, b = (write_video(tmp_path / f"{n}.mkv", greys[n], pix_fmt="yuv420p10le", tags=PQ) for n in (0, 1))
    results = framegauge.compare_many(a, [a, b], metrics="delta_e_itp", align="none", backend=backend)
    assert [result.scores["delta_e_itp"] for result in results] == [0, pytest.approx(720 / 876, abs=1e-3)]


@pytest.mark.parametrize(
    ("tags", "words"), [({"color_trc": 1}, "tagged SDR"), ({}, "neither video has a transfer tag")]
)
def test_video_that_is_not_known_to_be_hdr_needs_the_option(tmp_path, tags, words):
    clips, paths = written(tmp_path, tags=tags)
    with pytest.raises(framegauge.InputError, match=f"{words}; .*transfer=pq"):
        framegauge.compare(*paths, metrics="delta_e_itp", align="none")
    told = framegauge.compare(*paths, metrics="delta_e_itp:transfer=hlg", align="none", max_frames=1)
    expected = by_colour_science(*(rgb_of(clip[0], 10, {}) for clip in clips), hlg=True)
    assert told.scores["delta_e_itp"] == pytest.approx(expected, rel=1e-5)
