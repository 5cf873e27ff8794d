"""The videos that the speed benchmark measures, made once from one clip and kept in a folder."""

import itertools
import math
import subprocess
from dataclasses import dataclass
from pathlib import Path

import av

from benchmarks.speed_costs import FRAMEGAUGE
from tests.support.clips import write_video

FPS = 30
DROPPED_FRAME = 30
UNFINISHED = "unfinished.mp4"
SRC_CRF = 16
PVS_CRFS = (28, 24, 32, 36)


@dataclass(frozen=True)
class Shape:
    name: str
    width: int
    height: int
    pix_fmt: str
    frames: int

    @property
    def title(self) -> str:
        return f"{self.width}x{self.height} {self.pix_fmt}, at least {self.frames} frames"


SHAPES = {
    shape.name: shape
    for shape in (
        Shape("1080p", 1920, 1080, "yuv420p", 600),
        Shape("vga", 640, 480, "yuv420p", 3000),
        Shape("2160p10", 3840, 2160, "yuv420p10le", 120),
    )
}


def clip_file(clip: Path, folder: Path, shape: Shape, crf: int, times: int = 1, *, drop: bool = False) -> Path:
    """`clip` through x264 at this shape, repeated to `times` the shape's length. `drop` leaves out a frame midway."""
    once = _encoded(clip, folder, shape, crf, drop=False)
    whole = once.with_suffix(f".{shape.frames * times}{'.drop' * drop}.mp4")
    if not whole.exists():
        with av.open(once) as container:
            turns = [once] * math.ceil(shape.frames * times / container.streams.video[0].frames)
        turns[len(turns) // 2] = _encoded(clip, folder, shape, crf, drop=drop)
        _join(turns, folder / UNFINISHED).rename(whole)
    return whole


def pattern_file(name: str, folder: Path, shape: Shape, crf: int | None = None) -> Path:
    """A moving test pattern, lossless or through x264."""
    path = folder / f"{name}.{shape.name}.{f'crf{crf}.mp4' if crf else 'mkv'}"
    if not path.exists():
        unfinished = (folder / UNFINISHED).with_suffix(path.suffix)
        if crf:
            with av.open(pattern_file(name, folder, shape)) as container:
                write_video(unfinished, container.decode(video=0), fps=FPS, pix_fmt=shape.pix_fmt, crf=crf)
        else:
            form = "--size", f"{shape.width}x{shape.height}", "--pix-fmt", shape.pix_fmt, "--fps", FPS
            command = *FRAMEGAUGE, "pattern", name, *form, "--frames", shape.frames, "-o", unfinished
            subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        unfinished.rename(path)
    return path


def _encoded(clip: Path, folder: Path, shape: Shape, crf: int, *, drop: bool) -> Path:
    path = folder / f"{clip.stem}.{shape.name}.crf{crf}{'.drop' * drop}.mp4"
    if not path.exists():
        with av.open(clip) as container:
            frames = enumerate(itertools.islice(container.decode(video=0), shape.frames))
            kept = (frame for number, frame in frames if not (drop and number == DROPPED_FRAME))
            scaled = (f.reformat(shape.width, shape.height, shape.pix_fmt, interpolation="BICUBIC") for f in kept)
            write_video(folder / UNFINISHED, scaled, fps=FPS, pix_fmt=shape.pix_fmt, crf=crf).rename(path)
    return path


def _join(sources: list[Path], target: Path) -> Path:
    with av.open(target, "w") as output:
        copy, written = None, 0
        for source in sources:
            with av.open(source) as container:
                stream = container.streams.video[0]
                copy = copy or output.add_stream_from_template(stream)
                offset = round(written / stream.average_rate / stream.time_base)
                for packet in container.demux(stream):
                    if packet.size:
                        packet.pts, packet.dts, packet.stream = packet.pts + offset, packet.dts + offset, copy
                        output.mux(packet)
                        written += 1
    return target
