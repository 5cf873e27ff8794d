"""The videos that the speed benchmark measures, made once from one clip and kept in a folder."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import av

from tests.support.clips import write_video

SRC_CRF = 16
PVS_CRFS = (28, 24, 32, 36)


@dataclass(frozen=True)
class Shape:
    name: str
    width: int
    height: int
    pix_fmt: str
    frames: int


SHAPES = {
    shape.name: shape
    for shape in (
        Shape("1080p", 1920, 1080, "yuv420p", 600),
        Shape("vga", 640, 480, "yuv420p", 3000),
        Shape("2160p10", 3840, 2160, "yuv420p10le", 120),
    )
}


def clip_file(clip: Path, folder: Path, shape: Shape, crf: int, times: int = 1) -> Path:
    """`clip` through x264 at this shape, repeated to `times` the shape's length."""
    once = folder / f"{clip.stem}.{shape.name}.crf{crf}.mp4"
    whole = once.with_suffix(f".{shape.frames * times}.mp4")
    unfinished = folder / "unfinished.mp4"
    if not once.exists():
        with av.open(clip) as container:
            frames = itertools.islice(container.decode(video=0), shape.frames)
            scaled = (f.reformat(shape.width, shape.height, shape.pix_fmt, interpolation="BICUBIC") for f in frames)
            write_video(unfinished, scaled, fps=30, pix_fmt=shape.pix_fmt, crf=crf).rename(once)
    if not whole.exists():
        _repeat(once, unfinished, shape.frames * times)
        unfinished.rename(whole)
    return whole


def _repeat(source: Path, target: Path, at_least: int) -> None:
    with av.open(target, "w") as output:
        copy, written = None, 0
        while written < at_least:
            with av.open(source) as container:
                stream = container.streams.video[0]
                copy = copy or output.add_stream_from_template(stream)
                offset = round(written / stream.average_rate / stream.time_base)
                for packet in container.demux(stream):
                    if packet.size:
                        packet.pts, packet.dts, packet.stream = packet.pts + offset, packet.dts + offset, copy
                        output.mux(packet)
                        written += 1
