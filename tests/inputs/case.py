"""A kind of input that users bring: two files made from a real clip, and their right result."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import av
import numpy as np
import pytest
from av.video.reformatter import Interpolation

from framegauge.engine.request import Request
from framegauge.report.frames import FramePlan, measured_frames
from framegauge.video.inputs import Input
from tests.support.clips import NTSC, carphone, frame_of, planes_of, write_video

FRAMES = 12


@dataclass
class Case:
    src: Path
    pvs: Path
    check: Callable | None = None
    """Is given the Result."""
    error: str | None = None
    """A pattern for the one-line refusal, where that is the right result."""
    options: dict = field(default_factory=dict)


def registry():
    """A dict of case makers, and the decorator that fills it: one entry for each variant given."""
    makers = {}

    def case(*variants):
        def register(maker):
            for variant in variants or [()]:
                arguments = variant if isinstance(variant, tuple) else (variant,)
                name = "-".join([maker.__name__, *map(str, arguments)])
                makers[name] = lambda folder, arguments=arguments: maker(folder, *arguments)
            return maker

        return register

    return makers, case


def source():
    return carphone(FRAMES)


@functools.cache
def coded():
    """The source after x264 at CRF 28."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = 176, 144, "yuv420p", 1 / NTSC
    encoder.options = {"crf": "28"}
    frames = [frame_of(planes) for planes in source()]
    for index, frame in enumerate(frames):
        frame.pts = index
    packets = [packet for frame in [*frames, None] for packet in encoder.encode(frame)]
    return [planes_of(frame) for packet in [*packets, None] for frame in decoder.decode(packet)]


def src_file(folder):
    return write_video(folder / "src.mkv", source())


def reformatted(frames, *args, from_format="yuv420p", **kwargs):
    """PyAV frames, through FFmpeg's bicubic scaler."""
    frames = (frame if isinstance(frame, av.VideoFrame) else frame_of(frame, from_format) for frame in frames)
    exact = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.BITEXACT
    return [frame.reformat(*args, interpolation=exact, **kwargs) for frame in frames]


def cropped(frames, x, y, width, height):
    chroma = np.s_[y // 2 : (y + height + 1) // 2, x // 2 : (x + width + 1) // 2]
    return [(luma[y : y + height, x : x + width], cb[chroma], cr[chroma]) for luma, cb, cr in frames]


def padded(frames, left, top, right, bottom, mode="constant"):
    def pad(plane, step, level):
        widths = ((top // step, bottom // step), (left // step, right // step))
        return np.pad(plane, widths, mode, **({"constant_values": level} if mode == "constant" else {}))

    return [(pad(luma, 1, 16), pad(cb, 2, 128), pad(cr, 2, 128)) for luma, cb, cr in frames]


def psnr(src, pvs, peak=255):
    """Of the luma, by plain arithmetic."""
    src, pvs = ([planes_of(f) if isinstance(f, av.VideoFrame) else f for f in frames] for frames in (src, pvs))
    mse = np.mean([np.mean((a[0].astype(float) - b[0]) ** 2) for a, b in zip(src, pvs, strict=True)])
    return 100.0 if mse == 0 else 10 * np.log10(peak**2 / mse)


def gives(decibels, *, within=1e-6, conversion=None, warnings=(), area=None):
    """A check: frame i pairs with frame i and scores `decibels`, with just these remarks."""

    def check(result):
        assert result.metrics["psnr"].score == pytest.approx(decibels, abs=within)
        assert result.alignment.src_frame == list(range(len(result.alignment.src_frame)))
        assert (result.alignment.dx, result.alignment.dy, result.alignment.events) == (0, 0, [])
        assert sorted(warning.code for warning in result.warnings) == sorted(warnings)
        if conversion is not None:
            assert any(conversion in line for line in result.conversions), result.conversions
        if area is not None:
            assert tuple(vars(result.alignment.area).values()) == area

    return check


def assert_refetched(src, pvs, result, frame):
    """That a report gets the very pictures that were scored."""
    [pair] = measured_frames(Input.at(src), Input.at(pvs), Request.parse(), FramePlan.of(result, [frame]))
    assert psnr([pair.src], [pair.pvs], pair.layout.peak) == pytest.approx(result.metrics["psnr"].traces["y"][frame])


def clean(**remarks):
    """The score of the plain pair."""
    return gives(psnr(source(), coded()), **remarks)
