"""NVDEC is an option that never changes a score, and says so when it was not used."""

import av
import numpy as np
import pytest

import framegauge
from framegauge.video import nvdec
from framegauge_gpu.selection import driver_installed
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone, planes_of, read_planes, write_video

FRAMES = 8


def measure(src, pvs):
    result = framegauge.compare(src, pvs, metrics="psnr", align="none", backend="numpy", max_frames=FRAMES, threads=1)
    fallbacks = [notice.message for notice in result.warnings if notice.code == "software_decoding"]
    return result.metrics["psnr"], fallbacks


def interleaved(frame):
    """`frame` as NVDEC hands it over: NV12, or P010 with its bits at the top."""
    y, cb, cr = planes_of(frame)
    deep = y.dtype == np.uint16
    packed = av.VideoFrame(frame.width, frame.height, "p010le" if deep else "nv12")
    for plane, samples in zip(packed.planes, (y, np.dstack([cb, cr]).reshape(len(cb), -1)), strict=True):
        np.frombuffer(plane, y.dtype).reshape(plane.height, -1)[:, : samples.shape[1]] = samples << (6 * deep)
    packed.pts, packed.color_range, packed.colorspace = frame.pts, frame.color_range, frame.colorspace
    return packed


class HardwareDecoder:
    """The decoder that `nvdec_decoder` sets up, run in software, with frames in the hardware's layout."""

    pix_fmt = "cuda"

    def __init__(self, decoder):
        self._decoder = decoder

    def decode(self, packet):
        return [interleaved(frame) for frame in self._decoder.decode(packet)]


class FailingDecoder(HardwareDecoder):
    def decode(self, packet):
        raise av.error.ExternalError(542398533, "the device failed")


@pytest.fixture
def ask_for_nvdec(monkeypatch):
    def ask(device=None):
        monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "cuda")
        if device:
            make_decoder = nvdec.nvdec_decoder
            monkeypatch.setattr(nvdec, "HWAccel", lambda *_, **__: None)
            monkeypatch.setattr(nvdec, "nvdec_built_in", lambda: True)
            monkeypatch.setattr(nvdec, "nvdec_decoder", lambda software: device(make_decoder(software)))

    return ask


@pytest.mark.parametrize("device", [HardwareDecoder, pytest.param(None, marks=pytest.mark.gpu)], ids=["fake", "real"])
@pytest.mark.parametrize(
    ("codec", "pix_fmt", "size"),
    [
        ("libx264", "yuv420p", (352, 288)),
        ("libx264", "yuvj420p", (176, 144)),
        ("libx265", "yuv420p10le", (178, 146)),
        ("libvpx-vp9", "yuv420p", (176, 144)),
    ],
)
def test_frames_from_the_hardware_score_as_those_from_software(tmp_path, ask_for_nvdec, device, codec, pix_fmt, size):
    frames = read_planes(CARPHONE, FRAMES, size, pix_fmt)
    options = {"x265-params": "log-level=none:pools=none"} if codec == "libx265" else {}
    pvs = write_video(tmp_path / "pvs.mp4", frames, pix_fmt=pix_fmt, codec=codec, options=options)
    expected, _ = measure(CARPHONE, pvs)
    ask_for_nvdec(device)
    assert measure(CARPHONE, pvs) == (expected, [])


@pytest.mark.skipif(driver_installed(), reason="needs a machine with no NVIDIA driver")
def test_with_no_device_software_decodes_and_the_result_says_so(ask_for_nvdec):
    expected, fallbacks = measure(CARPHONE, CARPHONE_DISTORTED)
    assert fallbacks == []
    ask_for_nvdec()
    scores, fallbacks = measure(CARPHONE, CARPHONE_DISTORTED)
    assert scores == expected
    assert [message.partition(":")[0] for message in fallbacks] == [
        "the SRC was decoded in software",
        "the PVS was decoded in software",
    ]


def test_a_codec_whose_decoders_may_differ_stays_in_software(tmp_path, ask_for_nvdec):
    ask_for_nvdec(HardwareDecoder)
    _, [fallback] = measure(CARPHONE, write_video(tmp_path / "pvs.mkv", carphone(FRAMES), codec="mpeg2video"))
    assert fallback.startswith("the PVS") and "mpeg2video" in fallback


def test_a_fallback_inside_the_decoder_is_reported(ask_for_nvdec):
    ask_for_nvdec(lambda software: software)
    _, fallbacks = measure(CARPHONE, CARPHONE_DISTORTED)
    assert len(fallbacks) == 2 and "profile or size" in fallbacks[0]


def test_after_an_error_in_the_hardware_all_is_measured_again_in_software(ask_for_nvdec):
    expected, _ = measure(CARPHONE, CARPHONE_DISTORTED)
    ask_for_nvdec(FailingDecoder)
    scores, fallbacks = measure(CARPHONE, CARPHONE_DISTORTED)
    assert scores == expected
    assert len(fallbacks) == 2 and "NVDEC met an error" in fallbacks[0]


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("FRAMEGAUGE_HWACCEL", "vaapi")
    with pytest.raises(framegauge.InputError, match="FRAMEGAUGE_HWACCEL is cuda or none"):
        measure(CARPHONE, CARPHONE_DISTORTED)
