"""The check's pairs of videos. `python -m benchmarks.gpu_check.clips CLIP FOLDER full|tiny` makes them."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.parts.speed_clips import PVS_CRFS, SRC_CRF, Shape, clip_file

FULL = {
    "1080p": Shape("h264-1080", 1920, 1080, "yuv420p", 9000, loop=300, key_interval=60),
    "720p": Shape("h264-720", 1280, 720, "yuv420p", 9000, loop=300, key_interval=60),
    "2160p": Shape("hevc-2160", 3840, 2160, "yuv420p10le", 3000, "libx265", loop=120, key_interval=60),
}
TINY = {
    name: replace(shape, name=f"tiny-{shape.name}", width=16 * side, height=9 * side, frames=24, loop=12)
    for (name, shape), side in zip(FULL.items(), (36, 24, 40), strict=True)
}
SIZES = {"full": FULL, "tiny": TINY}
PAIRS = {"1080p": ("1080p", "1080p"), "720p rendition": ("1080p", "720p"), "2160p": ("2160p", "2160p")}
"""The shapes of the SRC and of the PVS."""


@dataclass(frozen=True)
class Pair:
    src: Path
    pvs: Path
    frames: int


@dataclass(frozen=True)
class Clips:
    footage: Path
    folder: Path
    size: str

    def pair(self, name: str, *, short: bool = False) -> Pair:
        """A `short` pair is one turn of the loop, which at 1080p is ten seconds."""
        sides = [(replace(shape, frames=shape.loop) if short else shape, crf) for shape, crf in self._sides(name)]
        return Pair(*(clip_file(self.footage, self.folder, *side) for side in sides), sides[0][0].frames)

    def make(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        sides = {side for name in PAIRS for side in self._sides(name)}
        with ProcessPoolExecutor(len(sides)) as encoders:
            for made in [encoders.submit(clip_file, self.footage, self.folder, *side) for side in sides]:
                made.result()
        for name in PAIRS:
            self.pair(name, short=True)

    def _sides(self, name: str) -> list[tuple[Shape, int]]:
        return [(SIZES[self.size][shape], crf) for shape, crf in zip(PAIRS[name], (SRC_CRF, PVS_CRFS[0]), strict=True)]


if __name__ == "__main__":
    Clips(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]).make()
