"""The alignment benchmark's sources and encodes, each made once and kept in a folder."""

import functools
import hashlib
import os
import zlib
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av

from benchmarks.parts.time_damage import Damage, mix
from tests.support.clips import read_planes, write_video

os.environ.setdefault("SVT_LOG", "1")

ENCODERS = {
    "x264": ("libx264", {"preset": "veryfast"}),
    # With no B-frames a coarse encode only ever lags its source, which is the hardest case.
    "x264-live": ("libx264", {"preset": "veryfast", "tune": "zerolatency"}),
    "x265": ("libx265", {"preset": "superfast", "x265-params": "log-level=none:pools=none:frame-threads=1"}),
    "av1": ("libsvtav1", {"preset": "10", "svtav1-params": "lp=1"}),
}


def own_crf(encoder, crf):
    """x264's CRF on the encoder's own scale. AV1's runs to 63, not 51."""
    return round(crf * 63 / 51) if encoder == "av1" else crf


@dataclass(frozen=True)
class Source:
    """The start of a clip, as 8-bit 4:2:0 no wider than `max_width`."""

    clip: Path
    cache: Path
    max_frames: int
    max_width: int

    @property
    def name(self):
        return f"{self.clip.stem}.{self.max_width}.{self.max_frames}"

    @functools.cached_property
    def path(self):
        return _made(self.cache / f"{self.name}.y4m", self._write)

    @functools.cached_property
    def frames(self):
        return read_planes(self.path)

    @functools.cached_property
    def pictures(self):
        """Names each frame by its pixels, so that the SRC's own exact repeats stand for each other."""
        return {index: hashlib.sha1(planes[0]).digest() for index, planes in enumerate(self.frames)}

    @functools.cached_property
    def fps(self):
        with av.open(str(self.clip)) as container:
            return Fraction(container.streams.video[0].guessed_rate)

    def damage(self, seed):
        """The mix that `seed` gives this clip, or no damage for None."""
        if seed is None:
            return Damage(list(range(len(self.frames))))
        return mix(len(self.frames), [seed, zlib.crc32(self.clip.stem.encode())])

    def encode(self, encoder, crf, seed):
        def write(path):
            damage, (codec, options) = self.damage(seed), ENCODERS[encoder]
            frames, fps = damage.apply(self.frames), self.fps * damage.rate
            write_video(path, frames, fps=fps, codec=codec, crf=own_crf(encoder, crf), options=options)

        return _made(self.cache / f"{self.name}.{encoder}.{crf}.{'plain' if seed is None else seed}.mp4", write)

    def _write(self, path):
        with av.open(str(self.clip)) as container:
            stream = container.streams.video[0]
            scale = min(1, self.max_width / stream.width)
            size = (round(stream.width * scale / 2) * 2, round(stream.height * scale / 2) * 2)
        write_video(path, read_planes(self.clip, self.max_frames, size, "yuv420p"), fps=self.fps)


def _made(path, write):
    if not path.exists():
        partial = path.with_name(f"partial.{os.getpid()}.{path.name}")
        write(partial)
        partial.rename(path)
    return path
