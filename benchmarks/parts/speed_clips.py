"""The videos that the speed benchmark measures, made once from one clip and kept in a folder."""

import itertools
import math
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av

from benchmarks.parts.speed_costs import FRAMEGAUGE
from tests.support.clips import write_video

FPS = 30
DROPPED_FRAME = 30
SRC_CRF = 16
PVS_CRFS = (28, 24, 32, 36)
OPTIONS = {"libx264": {}, "libx265": {"preset": "ultrafast", "x265-params": "log-level=error"}}


@dataclass(frozen=True)
class Shape:
    name: str
    width: int
    height: int
    pix_fmt: str
    frames: int
    codec: str = "libx264"
    loop: int | None = None
    """How many frames are encoded, and then repeated. Without it, as many as the footage has."""
    key_interval: int | None = None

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
    """`clip` encoded at this shape, repeated to `times` the shape's length. `drop` leaves out a frame midway."""
    once = _encoded(clip, folder, shape, crf, drop=False)
    whole = once.with_suffix(f".{shape.frames * times}{'.drop' * drop}.mp4")
    if not whole.exists():
        with av.open(once) as container:
            turns = [once] * math.ceil(shape.frames * times / container.streams.video[0].frames)
        turns[len(turns) // 2] = _encoded(clip, folder, shape, crf, drop=drop)
        _join(turns, _unfinished(whole)).rename(whole)
    return whole


def pattern_file(name: str, folder: Path, shape: Shape, crf: int | None = None) -> Path:
    """A moving test pattern, lossless or through x264."""
    path = folder / f"{name}.{shape.name}.{f'crf{crf}.mp4' if crf else 'mkv'}"
    if not path.exists():
        unfinished = _unfinished(path)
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
        frames = enumerate(itertools.islice(_footage(clip, endless=bool(shape.loop)), shape.loop or shape.frames))
        kept = (frame for number, frame in frames if not (drop and number == DROPPED_FRAME))
        scaled = (f.reformat(shape.width, shape.height, shape.pix_fmt, interpolation="BICUBIC") for f in kept)
        options = OPTIONS[shape.codec] | ({"g": str(shape.key_interval)} if shape.key_interval else {})
        settings = {"fps": FPS, "pix_fmt": shape.pix_fmt, "codec": shape.codec, "crf": crf, "options": options}
        write_video(_unfinished(path), scaled, **settings).rename(path)
    return path


def _footage(clip: Path, *, endless: bool) -> Iterator[av.VideoFrame]:
    for _ in itertools.count() if endless else range(1):
        with av.open(clip) as container:
            yield from container.decode(video=0)


def _unfinished(path: Path) -> Path:
    return path.with_suffix(f".unfinished{path.suffix}")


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
