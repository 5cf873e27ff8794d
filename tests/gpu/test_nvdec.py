"""Frames go from the decoder to the kernels on the device, and no route there changes a score."""

import importlib
import re
import subprocess

import av
import numpy as np
import pytest

import framegauge
from framegauge.video.files import nvdec
from framegauge.video.tracks import seeking
from framegauge_gpu.reference.pictures import scale
from tests.engine.test_parts import split
from tests.gpu.test_cuda_compare import assert_agree, limit_batches
from tests.support.clips import BIKES, CARPHONE, read_planes, write_video
from tests.support.titles import assert_same_result, in_short_ranges

FRAMES = 6
SIZE = (160, 144)
"""NVDEC takes no HEVC under 144 a side."""
LUMA_BYTES = SIZE[0] * SIZE[1]
CODEC_OPTIONS = {"libx265": {"x265-params": "log-level=none:pools=none"}}


def encoded(path, codec="libx264", pix_fmt="yuv420p", size=SIZE, frames=FRAMES, shown=None, **settings):
    planes = read_planes(CARPHONE, 3 * frames, size, pix_fmt)[::3]
    options = CODEC_OPTIONS.get(codec, {}) | settings.pop("options", {})
    shown = planes if shown is None else [planes[index] for index in shown]
    return write_video(path, shown, pix_fmt=pix_fmt, codec=codec, options=options, **settings)


@pytest.fixture(scope="module")
def src(tmp_path_factory):
    return encoded(tmp_path_factory.mktemp("src") / "src.mp4", crf=8)


@pytest.fixture
def demanded(monkeypatch):
    """With this setting, a result says where software decoded."""
    monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "cuda")


def in_software(result):
    return {it.message[4:7]: it.message for it in result.warnings if it.code == "software_decoding"}


def on_both(src, pvs, **options):
    """The result on the device, whose PSNR, being exact, is the CPU's to the last digit."""
    options = {"metrics": "psnr", "align": "none", "threads": 1} | options
    actual, expected = (framegauge.compare(src, pvs, backend=name, **options) for name in ("cupy", "numba"))
    assert actual.metrics["psnr"] == expected.metrics["psnr"]
    assert actual.alignment.src_frame == expected.alignment.src_frame
    return actual


@pytest.mark.parametrize(
    ("codec", "pix_fmt", "size"),
    [
        ("libx264", "yuv420p", SIZE),
        ("libx264", "yuv420p", (106, 96)),
        ("libx265", "yuv420p10le", SIZE),
        ("libx265", "yuv420p10le", (178, 160)),
        ("libx265", "yuv444p", SIZE),
        ("libvpx-vp9", "yuv420p", SIZE),
    ],
)
def test_frames_from_nvdec_are_converted_on_the_device_and_never_cross_the_bus(
    tmp_path, src, transfers, demanded, codec, pix_fmt, size
):
    pvs = encoded(tmp_path / "pvs.mp4", codec, pix_fmt, size)
    if pix_fmt == "yuv444p":  # against 4:2:0, chroma would be moved from its siting, on the host
        src = encoded(tmp_path / "src.mp4", codec, pix_fmt)
    on_both(src, pvs)  # which checks the routes
    transfers()
    assert not in_software(on_both(src, pvs, max_frames=4))  # a few columns of the fifth are checked for combing
    counts = transfers()
    assert counts["uploads"] == 0
    assert counts["downloaded_bytes"] < 100 * FRAMES


def test_full_range_video_and_a_crop_take_the_same_route(tmp_path, transfers, demanded):
    planes = read_planes(CARPHONE, FRAMES, SIZE, "yuvj420p")
    boxed = [
        [np.pad(p, ((12 >> bool(i),) * 2, (0, 0)), constant_values=128 * bool(i)) for i, p in enumerate(f)]
        for f in planes
    ]
    pair = [write_video(tmp_path / f"{len(f[0][0])}.mp4", f, pix_fmt="yuvj420p", crf=16) for f in (planes, boxed)]
    result = on_both(*pair, align="auto")
    assert result.alignment.pvs_area.y == 12
    assert not in_software(result)


def test_a_source_that_software_decodes_takes_one_upload_a_batch(tmp_path, transfers, monkeypatch):
    src = encoded(tmp_path / "src.mov", "prores_ks", "yuv422p10le")
    pvs = encoded(tmp_path / "pvs.mp4", size=(106, 96))
    limit_batches(monkeypatch, 3)
    on_both(src, pvs)
    transfers()
    assert not on_both(src, pvs).warnings
    counts = transfers()
    assert (counts["uploads"], counts["uploaded_bytes"]) == (2, FRAMES * LUMA_BYTES * 2 * 2)


def test_a_rendition_that_software_decodes_is_scaled_on_the_device(tmp_path, src, transfers):
    pvs = encoded(tmp_path / "pvs.y4m", None, size=(80, 72))
    on_both(src, pvs)
    transfers()
    on_both(src, pvs)
    assert transfers()["uploaded_bytes"] == FRAMES * 80 * 72 * 3 // 2


@pytest.mark.parametrize(
    ("size", "options"),
    [((640, 480), {"metrics": "psnr"}), ((176, 144), {"metrics": "opvq,yonsei", "align": "none"})],
    ids=["the aligner", "windows"],
)
def test_no_picture_comes_to_the_host_for_the_identity_check_or(tmp_path, transfers, size, options):
    src = encoded(tmp_path / "src.mp4", size=size, frames=4, crf=8)
    framegauge.compare(src, src, metrics="psnr", align="none", backend="cupy", max_frames=4)
    transfers()
    assert framegauge.compare(src, src, backend="cupy", **options).identical
    counts = transfers()
    assert counts["downloaded_bytes"] + counts["uploaded_bytes"] < 4 * size[0] * size[1]  # one plane of one side


def test_only_a_metric_that_asks_for_host_frames_pays_for_them(tmp_path, src, transfers):
    pvs = encoded(tmp_path / "pvs.mp4")
    on_both(src, pvs)
    transfers()
    result = on_both(src, pvs, metrics="psnr,xpsnr,psnr_hvs")
    assert transfers()["downloaded_bytes"] // (FRAMES * LUMA_BYTES * 3) == 1
    assert_agree(result, framegauge.compare(src, pvs, metrics="psnr,xpsnr,psnr_hvs", align="none", backend="numpy"))


@pytest.fixture(scope="module")
def with_a_drop(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("drop"), {"size": (64, 64), "frames": 36, "options": {"g": "9"}}
    shown = [*range(20), *range(22, 36)]
    return encoded(folder / "src.mp4", crf=8, **settings), encoded(folder / "pvs.mp4", shown=shown, crf=16, **settings)


@pytest.mark.parametrize("how", ["one range", "ranges", "parts"])
def test_a_drop_is_followed_on_the_device(with_a_drop, transfers, demanded, monkeypatch, how):
    limit_batches(monkeypatch, 8)
    in_short_ranges(monkeypatch, 10)
    options = {"metrics": "psnr,siti", "threads": 6 if how == "ranges" else 1}
    expected = framegauge.compare(*with_a_drop, backend="numpy", **options).to_dict()
    if how == "parts":
        result = split(*with_a_drop, 2, backend="cupy", **options).result
    else:
        result = framegauge.compare(*with_a_drop, backend="cupy", **options).to_dict()
    assert result["alignment"]["src_frame"] == [*range(20), *range(22, 36)]
    assert (result["backend"], result["warnings"]) == (
        "cupy",
        [it for it in expected["warnings"] if "software" not in it["code"]],
    )
    assert_same_result(result["metrics"]["psnr"], expected["metrics"]["psnr"])
    assert result["metrics"]["siti"]["score"] == pytest.approx(expected["metrics"]["siti"]["score"], rel=1e-4)
    transfers()


def test_several_encodes_share_the_decoder_of_their_source(tmp_path, src, gpu):
    encodes = [encoded(tmp_path / f"{crf}.mp4", crf=crf) for crf in (20, 30)]
    alone = [on_both(src, pvs) for pvs in encodes]
    gpu.counts.clear()
    assert framegauge.compare_many(src, encodes, metrics="psnr", align="none", backend="cupy") == alone
    assert gpu.counts["nvdec_frames"] == 3 * FRAMES


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("pvs.mkv", {"codec": "mpeg2video"}, "mpeg2video may differ"),
        ("pvs.mkv", {"codec": "libvpx-vp9", "size": (159, 143)}, "even sizes"),
        ("pvs.mp4", {"size": (32, 30)}, "does not decode"),
    ],
)
def test_software_decodes_the_rest_and_warns_only_if_nvdec_was_demanded(
    tmp_path, src, cuda_backend, monkeypatch, capsys, name, settings, cause
):
    pvs = encoded(tmp_path / name, **settings)
    assert not in_software(on_both(src, pvs))
    assert "decode" not in capsys.readouterr().err
    monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "cuda")
    [(side, message)] = in_software(on_both(src, pvs)).items()
    assert side == "PVS" and cause in message


def test_av1_is_offered_to_the_hardware_under_its_own_name(tmp_path, src, gpu, demanded, monkeypatch):
    from tests.gpu.emulation.nvdec import SURFACE_FORMATS

    monkeypatch.setitem(SURFACE_FORMATS, ("av1", "yuv420p"), "nv12")
    assert not in_software(on_both(src, encoded(tmp_path / "pvs.mkv", "libsvtav1")))


def without_reorder_depth(path):
    """As many hardware encoders write it: the SPS ends where its VUI would begin."""
    with av.open(path) as given, av.open(path.with_suffix(".mkv"), "w") as made:
        record = given.streams.video[0].codec_context.extradata
        length = int.from_bytes(record[6:8])
        bits = "".join(f"{byte:08b}" for byte in record[8 : 8 + length].replace(b"\0\0\3", b"\0\0"))
        trace = ["ffmpeg", "-i", path, "-c", "copy", "-bsf", "trace_headers", "-frames", "1", "-f", "null", "-"]
        flag = re.search(
            r"(\d+) +vui_parameters_present_flag", subprocess.run(trace, capture_output=True, text=True).stderr
        )
        bits = bits[: int(flag[1])] + "01"
        sps = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
        stream = made.add_stream_from_template(given.streams.video[0])
        stream.codec_context.extradata = record[:6] + len(sps).to_bytes(2) + sps + record[8 + length :]
        for packet in filter(lambda it: it.size, given.demux(video=0)):
            packet.stream = stream
            made.mux(packet)
    return path.with_suffix(".mkv")


def test_b_frames_are_not_lost_where_the_stream_does_not_state_its_reordering(tmp_path, gpu, demanded):
    pyramid = {"bf": "3", "x264-params": "b-adapt=0:b-pyramid=normal"}
    src = encoded(tmp_path / "src.mp4", size=(64, 64), frames=20, crf=12, options=pyramid)
    assert not on_both(src, without_reorder_depth(src), max_frames=12).warnings


def test_a_passing_failure_does_not_turn_nvdec_off_for_later_comparisons(src, gpu, demanded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("tests.gpu.emulation.nvdec.SMALLEST_SIDE", 1000)
        assert list(in_software(on_both(src, src))) == ["SRC", "PVS"]
    assert not in_software(on_both(src, src))


def test_combing_that_starts_late_is_seen_in_frames_from_nvdec(tmp_path, cuda_backend, demanded):
    moments = read_planes(BIKES, 60, (96, 64))[32:]
    still, even = [moments[0]] * 2, np.arange(64)[:, np.newaxis] % 2 == 0
    woven = [(np.where(even, a[0], b[0]), *a[1:]) for a, b in zip(moments[::4], moments[2::4], strict=True)]
    src = write_video(tmp_path / "src.mp4", still + woven, crf=4)
    pvs = write_video(tmp_path / "pvs.mp4", still + moments[::4], crf=12)
    assert "deinterlaced" in [warning.code for warning in on_both(src, pvs).warnings]


def test_nvdec_can_be_turned_off(src, gpu, monkeypatch):
    monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "none")
    on_both(src, src)
    assert gpu.counts["nvdec_frames"] == 0


def test_after_an_error_in_the_hardware_software_goes_on_from_the_same_frame(with_a_drop, gpu, demanded, monkeypatch):
    on_both(*with_a_drop)
    check = nvdec.Nvdec._check

    def failing(self, frame):
        if frame.pts > 5000:
            raise av.error.ExternalError(542398533, "the device failed")
        check(self, frame)

    monkeypatch.setattr(nvdec.Nvdec, "_check", failing)
    gpu.counts.clear()
    assert list(in_software(on_both(*with_a_drop))) == ["SRC", "PVS"]
    assert 0 < gpu.counts["nvdec_frames"] < 36


def test_a_damaged_video_scores_as_in_software(tmp_path, with_a_drop, cuda_backend):
    src, sound = with_a_drop
    with av.open(sound) as container:
        position = [packet.pos for packet in container.demux(video=0)][25]
    data = sound.read_bytes()
    (pvs := tmp_path / "pvs.mp4").write_bytes(data[:position] + b"\xff\xff\xff\xf0" + data[position + 4 :])
    assert "damaged" in [warning.code for warning in on_both(src, pvs).warnings]


@pytest.mark.parametrize("fault", ["a wrong plane", "an error", "another scaler"])
def test_a_fault_in_a_route_costs_speed_and_never_a_score(tmp_path, src, gpu, monkeypatch, capsys, fault):
    if fault == "another scaler":
        on_device = importlib.import_module("framegauge_gpu.cuda.pictures.scale")
        monkeypatch.setattr(on_device, "resized", lambda *arguments: scale.resized(*arguments) ^ 1)
    else:
        surface = nvdec.surface_of if fault == "a wrong plane" else None
        monkeypatch.setattr(nvdec, "surface_of", lambda frame: surface(frame)[:1] * 2)
    on_both(src, encoded(tmp_path / "pvs.mp4", size=(106, 96)))
    assert "the GPU does not decode h264 video" in capsys.readouterr().err


def test_a_route_that_has_passed_is_not_checked_by_the_next_process(tmp_path, src, emulated_gpu, monkeypatch):
    decodes, decode = [], seeking.decode
    monkeypatch.setattr(seeking, "decode", lambda *a, **k: decodes[-1].append(bool(k["nvdec"])) or decode(*a, **k))
    for _ in range(2):
        decodes.append([])
        with emulated_gpu(cache=tmp_path):
            framegauge.compare(src, src, metrics="psnr", align="none", backend="cupy")
    assert decodes == [[False, True, True, True], [True, True]]


def test_with_no_gpu_a_demand_for_nvdec_is_answered_with_a_warning(src, demanded):
    result = framegauge.compare(src, src, metrics="psnr", align="none", backend="numba")
    assert "only with the cupy backend" in in_software(result)["SRC"]


def test_an_unknown_setting_is_refused(src, monkeypatch):
    monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "vaapi")
    with pytest.raises(framegauge.InputError, match="FRAMEGAUGE_HWACCEL is auto, cuda or none"):
        framegauge.compare(src, src, metrics="psnr")
