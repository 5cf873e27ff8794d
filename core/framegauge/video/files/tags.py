"""What a file says of its samples. Where it may be wrong, `comparable` asks the pictures."""

import io
import re
from contextlib import suppress

import av
import numpy as np
from av.video.stream import VideoStream

from framegauge.samples import Samples
from framegauge.video.files.container import Opener
from framegauge.video.filters import is_top_first
from framegauge.video.pixels import PixelFormat

# The code points of ITU-T H.273.
UNSPECIFIED = (0, 2)
_MATRICES = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020", 10: "bt2020", 14: "ictcp"}
_TRANSFERS = {0: None, 2: None, 4: "gamma22", 5: "gamma28", 8: "linear", 13: "srgb", 16: "PQ", 18: "HLG"}
_PRIMARIES = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m", 9: "bt2020", 11: "DCI-P3", 12: "Display P3"}
_IPT = 15
_RANGES = {1: "limited", 2: "full"}

_CENTRED_CODECS = ("mjpeg", "webp")
_Y4M_SITINGS = {b"420jpeg": "center", b"420": "center", b"420mpeg2": "left", b"420paldv": "topleft"}
# Matroska's ChromaSitingHorz and ChromaSitingVert, where 1 is on the first luma sample and 2 is halfway to the next.
_SITING = re.compile(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)")
_SITINGS = {b"\1\2": "left", b"\2\2": "center", b"\1\1": "topleft", b"\2\1": "top"}
# A Dolby Vision configuration record: its profile is in the third byte, and its compatibility ID in the fifth.
_DOLBY_VISION = re.compile(rb"dv[cvw]C\x41\xed\x98..(.).(.)", re.DOTALL)
_DOLBY_VISION_ONLY = ("dvh1", "dvhe", "dav1", "dva1", "dvav")


def tagged_samples(opener: Opener, stream: VideoStream, frame: av.VideoFrame) -> Samples:
    """From the first frame. Raises `InputError` for samples that cannot be read."""
    pixels = PixelFormat.named(frame.format.name)
    subsampled = pixels.chroma_step != (1, 1)
    header = _as_matroska(stream) if subsampled else b""
    # In a bare stream only the frames' metadata tells. A compatible base layer has a transfer tag.
    untagged = frame.color_trc in UNSPECIFIED and frame.side_data.get("DOVI_METADATA") is not None
    if frame.colorspace == _IPT or untagged or _is_dolby_vision_only(stream, header):
        raise opener.input.error(
            "is Dolby Vision with no compatible base layer, as in profile 5, so its colours cannot be read; "
            "convert it to HDR10 first, as with FFmpeg's libplacebo filter"
        )
    primaries = frame.color_primaries
    return Samples(
        matrix="rgb" if pixels.rgb else None if pixels.grey else _MATRICES.get(frame.colorspace),
        range="full" if pixels.rgb or pixels.name.startswith("yuvj") else _RANGES.get(frame.color_range),
        primaries=None if primaries in UNSPECIFIED else _PRIMARIES.get(primaries, f"H.273's number {primaries}"),
        transfer=_TRANSFERS.get(frame.color_trc, "bt709"),
        chroma_siting=_siting(opener, stream, header) if subsampled else None,
        alpha=_has_clear_colours(frame) if frame.format.has_palette else pixels.alpha,
        scan=("tff" if is_top_first(frame) else "bff") if frame.interlaced_frame else "progressive",
    )


def _as_matroska(stream: VideoStream) -> bytes:
    """The header of a Matroska file for this stream, which states what PyAV 18 does not give. Empty for raw video."""
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(header, "w", "matroska") as container:
        container.add_stream_from_template(stream, opaque=True)
        container.start_encoding()
    return header.getvalue()


def _siting(opener: Opener, stream: VideoStream, header: bytes) -> str | None:
    if stream.container.format.name == "yuv4mpegpipe":
        with opener.input.path.open("rb") as file:
            named = re.search(rb" C(\w+)", file.readline(256))
        return _Y4M_SITINGS.get(named[1] if named else b"420")
    if stated := _SITING.search(header):
        return _SITINGS.get(stated[1] + stated[2])
    return "center" if stream.codec_context.name in _CENTRED_CODECS else None


def _is_dolby_vision_only(stream: VideoStream, header: bytes) -> bool:
    if record := _DOLBY_VISION.search(header):
        return record[1][0] >> 1 in (5, 10, 20) and record[2][0] >> 4 == 0
    with suppress(UnicodeDecodeError):
        return stream.codec_context.codec_tag in _DOLBY_VISION_ONLY
    return False


def _has_clear_colours(frame: av.VideoFrame) -> bool:
    return bool((np.frombuffer(memoryview(frame.planes[1]), np.uint32) >> 24 < 255).any())
