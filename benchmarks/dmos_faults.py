"""What the faults of `dmos` cost, and that they spare plain encodes: `python -m benchmarks.dmos_faults CLIP...`."""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import framegauge
from framegauge.result import MetricResult
from framegauge.text import columns
from tests.support.clips import read_planes, write_video
from tests.support.faults import FAULTS, FPS, sky

FRAMES = 48
ENCODES = {
    "x264": ("libx264", {"preset": "veryfast"}, 1, (18, 24, 30, 36, 42)),
    "x265": ("libx265", {"preset": "ultrafast", "x265-params": "log-level=none"}, 1, (24, 32, 38)),
    "SVT-AV1": ("libsvtav1", {"preset": "10"}, 1, (30, 45, 58)),
    "x264 at half size": ("libx264", {"preset": "veryfast"}, 2, (23, 32)),
    "x264 at a third": ("libx264", {"preset": "veryfast"}, 3, (26,)),
}
"""The encoder, its options, what the size is divided by, and the CRFs."""


def measured(src: Path, pvs: Path) -> MetricResult:
    return framegauge.compare(src, pvs, metrics="dmos", align="none").metrics["dmos"]


def encodes(clip: Path, folder: Path) -> Iterator[tuple[str, float]]:
    """How far each one's score lies below its coding part."""
    frames = read_planes(clip, FRAMES, pix_fmt="yuv420p")
    src, (height, width) = write_video(folder / "src.y4m", frames, fps=FPS), frames[0][0].shape
    for name, (codec, options, divisor, crfs) in ENCODES.items():
        scaled = read_planes(src, size=(width // divisor // 2 * 2, height // divisor // 2 * 2))
        for crf in crfs:
            dmos = measured(
                src, write_video(folder / "pvs.mp4", scaled, fps=FPS, codec=codec, crf=crf, options=options)
            )
            yield f"{name}, CRF {', '.join(map(str, crfs))}", (dmos.values["coding"] or 0) - dmos.score


def faults(clip: Path, folder: Path) -> Iterator[tuple[str, list[float]]]:
    """The scores at each strength. Banding is of a made-up sky of the clip's size."""
    footage = read_planes(clip, FRAMES, pix_fmt="yuv420p")
    for name, (damage, strengths) in FAULTS.items():
        frames = sky(footage[0][0].shape, len(footage)) if name == "banding" else footage
        src = write_video(folder / "src.y4m", frames, fps=FPS)
        damaged = (write_video(folder / "pvs.y4m", damage(frames, strength), fps=FPS) for strength in strengths)
        yield f"{name} {', '.join(map(str, strengths))}", [measured(src, pvs).score for pvs in damaged]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--only", choices=("encodes", "faults"))
    given, drops, rows = parser.parse_args(arguments), defaultdict(list), []
    with tempfile.TemporaryDirectory() as folder:
        for clip in given.clips:
            for name, drop in encodes(clip, Path(folder)) if given.only != "faults" else ():
                drops[name].append(drop)
            for name, scores in faults(clip, Path(folder)) if given.only != "encodes" else ():
                rows.append([name, clip.name, " ".join(f"{score:.2f}" for score in scores)])
    if rows:
        print(columns([["fault and strengths", "clip", "dmos"], *sorted(rows)]))
    if drops:
        rows = [[name, str(len(own)), f"{np.median(own):.3f}", f"{max(own):.3f}"] for name, own in drops.items()]
        print(columns([["encodes", "cases", "median below coding", "most"], *rows], right=range(1, 4)))


if __name__ == "__main__":
    main()
