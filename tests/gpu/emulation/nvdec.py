"""NVDEC for the stand-in: software decodes, and the pictures are laid out in device memory as the hardware does it.

Each refusal here is one that PyAV 18 gave on an H100.
"""

import ctypes
from types import SimpleNamespace
from unittest import mock

import av
import cupy as real_cupy
import numpy as np

from framegauge.video.files import nvdec
from tests.gpu.emulation.device import GARBAGE, DeviceMisuseError
from tests.support.clips import planes_of

PITCH = 512
SMALLEST_SIDE = 48
SURFACE_FORMATS = {
    ("h264", "yuv420p"): "nv12",
    ("h264", "yuvj420p"): "nv12",
    ("hevc", "yuv420p"): "nv12",
    ("hevc", "yuv420p10le"): "p010le",
    ("hevc", "yuv444p"): "yuv444p",
    ("vp9", "yuv420p"): "nv12",
}


def bind_context(gpu, pointer):
    gpu.thread.has_context = True


def copy_rows(gpu, target, target_pitch, source, source_pitch, width, rows, kind, stream):
    """`memcpy2DAsync`, from a surface."""
    if kind != real_cupy.cuda.runtime.memcpyDeviceToDevice or stream:
        raise DeviceMisuseError("only the default stream is in step with FFmpeg's writing of its surfaces")
    surface, end = gpu.addressed[source], target + (rows - 1) * target_pitch + width
    [array] = (it for start, it in gpu.addressed_arrays() if start <= target and end <= start + it.nbytes)
    if source_pitch != surface.strides[0] or rows > len(surface) or width > min(source_pitch, target_pitch):
        raise DeviceMisuseError("a copy goes past its surface")
    with gpu.default_stream:
        gpu.queue(writes=[array._allocation])
    for row in range(rows):
        ctypes.memmove(target + row * target_pitch, source + row * source_pitch, width)


class Surface:
    """A frame in the device's memory: rows are padded, chroma is interleaved, and deep samples sit at the top."""

    format = av.VideoFormat("cuda")

    def __init__(self, gpu, frame, name):
        y, cb, cr = planes_of(frame)
        planes = [y, cb, cr] if name == "yuv444p" else [y, np.dstack([cb, cr]).reshape(len(cb), -1)]
        self.sw_format, self.planes = av.VideoFormat(name), []
        for samples in planes:
            data = (samples << (6 if name == "p010le" else 0)).view(np.uint8)
            memory = np.full((len(data), -(-data.shape[1] // PITCH) * PITCH), GARBAGE, np.uint8)
            memory[:, : data.shape[1]] = data
            gpu.note_address(memory.ctypes.data, memory)
            self.planes.append(SimpleNamespace(buffer_ptr=memory.ctypes.data, line_size=memory.shape[1], memory=memory))
        for name in ("width", "height", "pts", "pict_type", "is_corrupt", "interlaced_frame"):
            setattr(self, name, getattr(frame, name))


class Decoder:
    def __init__(self, gpu, name, mode, hwaccel):
        if hwaccel.options != {"primary_ctx": "0", "current_ctx": "1"} or not hwaccel.is_hw_owned:
            raise av.error.FFmpegError(95, "Operation not supported")
        self._gpu, self._name = gpu, name
        self._software = av.CodecContext.create("libdav1d" if name == "av1" else name, mode)

    def decode(self, packet):
        if not self._software.is_open:
            for setting in vars(self).keys() - {"_gpu", "_name", "_software"}:
                setattr(self._software, setting, getattr(self, setting))
        return [self._surface(frame) for frame in self._software.decode(packet)]

    def _surface(self, frame):
        name = SURFACE_FORMATS.get((self._name, frame.format.name))
        if not (name and self._gpu.thread.has_context and min(frame.width, frame.height) >= SMALLEST_SIDE):
            raise av.error.InvalidDataError(1094995529, "Invalid data found when processing input")
        self._gpu.count("nvdec_frames")
        return Surface(self._gpu, frame, name)


def emulated(gpu):
    """As a context manager."""
    create = SimpleNamespace(create=lambda *arguments: Decoder(gpu, *arguments))
    return mock.patch.object(nvdec, "av", SimpleNamespace(CodecContext=create, FFmpegError=av.FFmpegError))
