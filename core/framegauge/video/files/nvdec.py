"""Decoding on NVIDIA's hardware decoder, with the pictures left on the device."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import cast

import av
from av.codec.hwaccel import HWAccel, hwdevices_available
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from framegauge.errors import InputError
from framegauge.video.frames import Layout
from framegauge.video.pixels import PixelFormat
from framegauge_gpu import Array, Backend
from framegauge_gpu.backend import Surface

HWACCEL_VARIABLE = "FRAMEGAUGE_HWACCEL"
# Their standards fix every decoded sample. Those of MPEG-2, MPEG-4 and JPEG do not, so scores would move.
EXACT_CODECS = ("h264", "hevc", "vp8", "vp9", "av1")
ON_DEVICE = "cuda"
"""The format of a frame that is in the device's memory."""
# FFmpeg cannot set its flags on the primary context once CuPy has started that, so it takes the thread's.
SHARED_CONTEXT: dict[str, object] = {"primary_ctx": "0", "current_ctx": "1"}

PacketStream = Iterator["av.Packet[VideoStream] | None"]


class NvdecError(Exception):
    """Software must decode the rest of this stream."""


def hwaccel_setting() -> str:
    setting = os.environ.get(HWACCEL_VARIABLE, "").strip().lower() or "auto"
    if setting not in ("auto", "cuda", "none"):
        raise InputError(f"{HWACCEL_VARIABLE} is auto, cuda or none, not {setting!r}")
    return setting


def nvdec_built_in() -> bool:
    return "cuda" in hwdevices_available()


@dataclass(frozen=True)
class Nvdec:
    """Decodes on the device of `backend`, for as long as the pictures are those that software gave at first."""

    backend: Backend
    size: tuple[int, int]
    pixels: PixelFormat

    def frames(self, packets: PacketStream, software: VideoCodecContext) -> Iterator[av.VideoFrame]:
        """Raises `NvdecError` at damage too, since hardware conceals it in its own way."""
        try:
            decoder = self._decoder(software)
            for packet in packets:
                for frame in decoder.decode(packet):
                    self._check(frame)
                    yield frame
        except (av.FFmpegError, NotImplementedError) as error:
            raise NvdecError(f"NVDEC does not decode it ({error})") from None

    def stacks(self, frames: Iterable[av.VideoFrame], most: int) -> list[Array]:
        """The planes of at most `most` of its frames, on the backend."""
        stored = Layout(*self.size, chroma_step=self.pixels.chroma_step)
        shapes = [stored.plane_shape(index) for index in range(3)]
        return self.backend.gather(map(surface_of, frames), most, shapes, self.pixels.depth)

    def _decoder(self, software: VideoCodecContext) -> VideoCodecContext:
        self.backend.lend_context()
        device = HWAccel("cuda", str(self.backend.device), False, SHARED_CONTEXT, is_hw_owned=True)
        # By the codec's own name: PyAV takes dav1d for AV1, which has no hardware path.
        decoder = cast(VideoCodecContext, av.CodecContext.create(software.codec.canonical_name, "r", device))
        decoder.extradata = software.extradata
        # Where the stream does not state it, only probing has found this. Without it, B-frames are dropped.
        decoder.reorder_depth = software.reorder_depth
        decoder.thread_count = 1  # each further thread would only hold more surfaces
        return decoder

    def _check(self, frame: av.VideoFrame) -> None:
        if frame.format.name != ON_DEVICE or frame.sw_format is None:
            raise NvdecError("NVDEC does not decode this profile or size")
        pixels = PixelFormat.named(frame.sw_format.name)
        same_samples = pixels.chroma_step == self.pixels.chroma_step and pixels.depth in (self.pixels.depth, 16)
        if (frame.width, frame.height) != self.size or not same_samples or (pixels.depth > 8 >= self.pixels.depth):
            raise NvdecError("its pictures change in size or format")


def surface_of(frame: av.VideoFrame) -> Surface:
    return [(plane.buffer_ptr, plane.line_size) for plane in frame.planes]
