"""Arrays score as lossless files of them do, and RGB on both sides has the PSNR of its own samples."""

import re
import subprocess
import sys

import numpy as np
import pytest

import framegauge
from framegauge.gate import Gate
from tests.engine.test_parts import assert_as_unsplit
from tests.support.arrays import Foreign, rgb_pair, write_array
from tests.support.clips import carphone, write_video
from tests.support.ffmpeg import ffmpeg

METRICS = "psnr,ssim,dmos,pevq,blockiness"
SRC, PVS = rgb_pair()


def psnr(src, pvs, peak=255, axis=None):
    return 10 * np.log10(peak**2 / np.mean((src.astype(float) - pvs) ** 2, axis=axis))


def psnr_values(src, pvs, **options):
    return framegauge.compare(src, pvs, metrics="psnr", **options).metrics["psnr"].values


def deep(array):
    return (array * np.uint16(256) + array[:, ::-1]).astype(np.uint16)


PAIRS = {
    "rgb": (SRC, PVS),
    "grey": (SRC[..., 1], PVS[..., 1]),
    "16 bits": (deep(SRC), deep(PVS)),
    "two depths": (SRC, deep(PVS)),
    "rgb and grey": (SRC, PVS[..., 1]),
    "half the size": (SRC, PVS[:, ::2, ::2]),
    "late and shifted": (SRC, np.roll(PVS[2:], 3, axis=2)),
}


@pytest.mark.parametrize("case", PAIRS)
def test_arrays_score_exactly_as_lossless_files_of_them(tmp_path, case):
    arrays = PAIRS[case]
    files = [write_array(tmp_path / f"{side}.nut", array) for side, array in enumerate(arrays)]
    expected = framegauge.compare(*files, metrics=METRICS)
    for pair in (arrays, (files[0], arrays[1])):
        result = framegauge.compare(*pair, metrics=METRICS, fps=25)
        assert (result.metrics, result.alignment) == (expected.metrics, expected.alignment)
        assert result.warnings == expected.warnings


def test_an_array_is_a_source_for_an_encode_and_for_several_arrays(tmp_path):
    coded, file = (
        write_video(tmp_path / "pvs.mp4", carphone(24)[::3], crf=30, fps=25),
        write_array(tmp_path / "a.nut", SRC),
    )
    results = framegauge.compare_many(SRC, [coded, PVS, SRC], metrics="psnr")
    assert results[0].metrics == framegauge.compare(file, coded, metrics="psnr").metrics
    assert ["rgb" in it.metrics["psnr"].values for it in results] == [False, True, True]
    assert [(it.pvs.name, it.identical) for it in results] == [("pvs.mp4", False), ("pvs[1]", False), ("pvs[2]", True)]


@pytest.mark.parametrize(
    "form",
    [
        Foreign,
        lambda array: array.astype(np.int64),
        lambda array: array / 255,
        lambda array: array.astype(np.float32) * np.float32(1 / 255),
        lambda array: (array / 255).astype(np.float16),
        lambda array: np.ascontiguousarray(array.transpose(0, 3, 1, 2)).transpose(0, 2, 3, 1),
    ],
)
def test_other_forms_of_the_same_pictures_score_the_same(form):
    assert psnr_values(form(SRC), form(PVS)) == psnr_values(SRC, PVS)


def test_rgb_is_the_psnr_of_the_samples_themselves():
    result = framegauge.compare(SRC, PVS, metrics="psnr")
    measured, frames = result.metrics["psnr"], psnr(SRC, PVS, axis=(1, 2, 3))
    assert measured.traces["rgb"] == pytest.approx(frames, abs=1e-9)
    assert [measured.values[name] for name in ("rgb", "rgb_mean")] == pytest.approx([psnr(SRC, PVS), frames.mean()])
    gates = (Gate.parse([f"psnr.rgb={psnr(SRC, PVS) + more}"]) for more in (-0.01, 0.01))
    assert [len(gate.failures(result)) for gate in gates] == [0, 1]


def test_rgb_keeps_the_precision_of_floats_and_of_other_depths():
    floats = (SRC / 255 + np.random.default_rng(0).normal(0, 0.002, SRC.shape)).clip(0, 1)
    assert psnr_values(SRC, floats)["rgb"] == pytest.approx(psnr(SRC / 255, floats, 1), abs=1e-3)
    assert psnr_values(deep(SRC), deep(PVS))["rgb"] == pytest.approx(psnr(deep(SRC), deep(PVS), 65535), abs=1e-9)
    src, pvs = deep(SRC) >> 6, deep(PVS) >> 6
    assert psnr_values(src, pvs, pix_fmt="gbrp10le")["rgb"] == pytest.approx(psnr(src, pvs, 1023), abs=1e-9)


def test_rgb_is_of_the_aligned_frames_and_leaves_out_what_is_ignored():
    pvs = np.roll(PVS[2:], 4, axis=2)
    pvs[:, :20] = 255
    expected = psnr(SRC[2:, 20:, :-4], PVS[2:, 20:, :-4])
    assert psnr_values(SRC, pvs, ignore="0,0,176,20")["rgb"] == pytest.approx(expected, abs=1e-9)


def test_rgb_of_files_is_ffmpegs_average(tmp_path):
    src, pvs = (
        ffmpeg(write_array(tmp_path / f"{name}.nut", array), "-c:v png", tmp_path / f"{name}.mkv")
        for name, array in (("src", SRC), ("pvs", PVS))
    )
    command = ["ffmpeg", "-nostdin", "-i", pvs, "-i", src, "-lavfi", "psnr", "-f", "null", "-"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert psnr_values(src, pvs)["rgb"] == pytest.approx(float(re.search(r"average:(\S+)", log)[1]), abs=1e-5)


def test_rgb_of_channels_in_another_order_or_under_opaque_alpha_is_the_same(tmp_path):
    src, pvs = write_array(tmp_path / "src.nut", SRC), write_array(tmp_path / "pvs.nut", PVS)
    for pix_fmt in ("bgr24", "rgba"):
        other = ffmpeg(pvs, f"-c:v rawvideo -pix_fmt {pix_fmt}", tmp_path / f"{pix_fmt}.nut")
        assert psnr_values(src, other)["rgb"] == pytest.approx(psnr(SRC, PVS), abs=1e-9)


def test_a_split_job_gives_rgb_too(tmp_path):
    files = write_array(tmp_path / "src.nut", SRC), write_array(tmp_path / "pvs.nut", PVS)
    values = assert_as_unsplit(*files, 2, metrics="psnr").result["metrics"]["psnr"]["values"]
    assert values["rgb"] == pytest.approx(psnr(SRC, PVS))


def test_fps_times_an_array_and_a_range_of_it():
    result = framegauge.compare(SRC, PVS, metrics="psnr", fps=10, start=0.3, duration=0.4)
    assert (result.pvs.fps, result.pvs.frames, result.stretch.first_frame) == (10, 8, 3)
    assert result.metrics["psnr"].values["rgb"] == pytest.approx(psnr(SRC[3:7], PVS[3:7]))
    assert psnr_values(SRC, PVS, max_frames=3)["rgb"] == pytest.approx(psnr(SRC[:3], PVS[:3]))


@pytest.mark.parametrize(
    ("pvs", "cause"),
    [
        (PVS[0], r"has the shape \(144, 176, 3\), but an array is \(frames, rows, columns, 3\).*array\[None\]"),
        (PVS[0, ..., 0], r"array\[None\]"),
        (PVS.transpose(0, 3, 1, 2), "move the channels last"),
        (PVS[..., :2], r"has the shape \(8, 144, 176, 2\)"),
        (PVS[:0], r"has the shape \(0, 144, 176, 3\)"),
        (PVS.astype(np.float32), "holds float32 from .* to 255, but samples are floats from 0 to 1"),
        (PVS / 127.5 - 1, "holds float64 from -"),
        (np.where(PVS > 250, np.nan, 0.5), "holds NaN"),
        (PVS.astype(np.int32) * 4, "other integers from 0 to 255"),
        (PVS.astype(np.uint16) * 4, 'state its depth, as in pix_fmt="gbrp10le"'),
        (PVS > 100, "holds bool"),
        (list(PVS), "is a path, or one array from NumPy or with DLPack, not list"),
        (Foreign(PVS.astype("datetime64[s]")), "cannot be read through DLPack"),
    ],
)
def test_a_wrong_array_is_an_error_that_says_what_is_expected(pvs, cause):
    with pytest.raises(framegauge.InputError, match=f"^pvs.*{cause}"):
        framegauge.compare(SRC, pvs, fps=25)


def test_the_dataframe_has_a_row_for_each_pvs_frame_and_a_column_for_each_trace():
    result = framegauge.compare(SRC[:6], PVS[1:], metrics="psnr,ssim")
    table = result.to_dataframe()
    assert (table.index.name, table.index.tolist()) == ("frame", list(range(7)))
    assert table["src_frame"].fillna(-1).tolist() == [1, 2, 3, 4, 5, -1, -1]
    assert {"psnr.y", "psnr.cb", "psnr.cr", "psnr.rgb", "ssim.y"} <= set(table.columns)
    expected = [*psnr(SRC[1:6], PVS[1:6], axis=(1, 2, 3)), np.nan, np.nan]
    np.testing.assert_allclose(table["psnr.rgb"], expected)


def test_without_pandas_only_the_dataframe_is_missed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = framegauge.compare(SRC[:1], PVS[:1], metrics="psnr")
    with pytest.raises(ImportError, match=r"framegauge\[pandas\]"):
        result.to_dataframe()
