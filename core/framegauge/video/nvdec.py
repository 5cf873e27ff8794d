"""Decoding on NVIDIA's hardware decoder, where that gives the same pixels as software."""

import os

import av
from av.codec.hwaccel import HWAccel, hwdevices_available
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import VideoReformatter

from framegauge.errors import InputError
from framegauge_gpu import BackendUnavailableError
from framegauge_gpu.selection import device_index

HWACCEL_VARIABLE = "FRAMEGAUGE_HWACCEL"
# Their standards fix every decoded sample. Those of MPEG-2, MPEG-4 and JPEG do not, so scores would move.
EXACT_CODECS = ("h264", "hevc", "vp8", "vp9")
STREAM_FORMATS = ("yuv420p", "yuvj420p", "yuv420p10le")
_PLANAR = {"nv12": "yuv420p", "p010le": "yuv420p10le"}


class NvdecUnavailableError(Exception):
    """Software must decode this stream."""


def nvdec_wanted() -> bool:
    setting = os.environ.get(HWACCEL_VARIABLE, "").strip().lower() or "none"
    if setting not in ("cuda", "none"):
        raise InputError(f"{HWACCEL_VARIABLE} is cuda or none, not {setting!r}")
    return setting == "cuda"


def nvdec_built_in() -> bool:
    return "cuda" in hwdevices_available()


def nvdec_decoder(software: VideoCodecContext) -> VideoCodecContext:
    """A decoder for the stream that `software` would decode. It falls back by itself on a profile that it lacks."""
    pixels = software.format.name if software.format else "unknown"
    if software.name not in EXACT_CODECS or pixels not in STREAM_FORMATS:
        raise NvdecUnavailableError(
            f"NVDEC is used for 4:2:0 {', '.join(EXACT_CODECS)} of 8 or 10 bits, and this is {pixels} {software.name}"
        )
    if not nvdec_built_in():
        raise NvdecUnavailableError("this build of PyAV has no NVDEC")
    try:
        device = HWAccel("cuda", str(device_index()), allow_software_fallback=True)
        decoder = av.CodecContext.create(software.name, "r", device)
    except (av.FFmpegError, BackendUnavailableError) as error:
        raise NvdecUnavailableError("no CUDA device could be opened") from error
    assert isinstance(decoder, VideoCodecContext)
    decoder.extradata = software.extradata
    decoder.thread_count = 1  # each further thread would only hold more surfaces
    return decoder


def on_device(decoder: VideoCodecContext) -> bool:
    """Whether the last frame came from the hardware. `is_hwaccel` stays true after a fallback."""
    return decoder.pix_fmt == "cuda"


def planar(frame: av.VideoFrame, reformatter: VideoReformatter) -> av.VideoFrame:
    """NVDEC interleaves the chroma. This moves the samples to where software puts them, and changes none."""
    if frame.format.name not in _PLANAR:
        return frame
    levels = frame.color_range
    return reformatter.reformat(
        frame, format=_PLANAR[frame.format.name], src_color_range=levels, dst_color_range=levels, threads=1
    )
