"""Tries to raise `dmos` with filters and with damage: `python -m benchmarks.dmos_filters CLIP...`."""

import argparse
import itertools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import framegauge
from framegauge.text import columns
from framegauge_gpu import Array
from tests.support.clips import read_planes, with_luma, write_video

Frames = list[tuple[Array, ...]]
Filter = Callable[[Array], Array]

FRAMES, FPS = 8, 30
FULL_SIZE_CRFS, HALF_SIZE_CRF = (23, 30, 38), 23
LADDER = (8, 14, 20, 26, 32, 38)


def unsharp(amount: float) -> Filter:
    return lambda y: y + amount * (y - gaussian_filter(y, 1))


def contrast(change: float) -> Filter:
    return lambda y: y + change * (y - y.mean())


def blur(sigma: float) -> Filter:
    return lambda y: gaussian_filter(y, sigma)


def noise(sigma: float) -> Filter:
    random = np.random.default_rng(1)
    return lambda y: y + random.normal(0, sigma, y.shape)


def brightness(levels: float) -> Filter:
    return lambda y: y + levels


ON_ENCODES = {
    "noise": (noise, (1, 2, 4)),
    "blur": (blur, (0.4, 1)),
    "brightness": (brightness, (-5, 5)),
    "less contrast": (contrast, (-0.01, -0.03, -0.1)),
    "more contrast": (contrast, (0.03, 0.1)),
    "unsharp mask": (unsharp, (0.25, 0.5, 1, 2)),
}
ENHANCEMENTS = (unsharp(0.5), unsharp(1.5), contrast(0.1))


def changes(clip: Path, folder: Path) -> Iterator[tuple[str, float]]:
    """What was done, and by how much the score rose."""
    src = read_planes(clip, FRAMES, pix_fmt="yuv420p")
    src_file, (height, width) = write_video(folder / "src.y4m", src, fps=FPS), src[0][0].shape

    def score(frames: Frames) -> float:
        pvs_file = write_video(folder / "pvs.y4m", frames, fps=FPS)
        return framegauge.compare(src_file, pvs_file, metrics="dmos", align="none").scores["dmos"]

    def encoded(frames: Frames, crf: int) -> Frames:
        return list(read_planes(write_video(folder / "encode.mp4", frames, fps=FPS, crf=crf), size=(width, height)))

    encodes = [(f"CRF {crf}", encoded(src, crf)) for crf in FULL_SIZE_CRFS]
    encodes.append(("half size", encoded(read_planes(src_file, size=(width // 4 * 2, height // 4 * 2)), HALF_SIZE_CRF)))
    for kind, encode in encodes:
        before = score(encode)
        for name, (make, amounts) in ON_ENCODES.items():
            row = f"{name}, {kind}" if make is unsharp else name
            yield from ((row, score(with_luma(encode, make(amount))) - before) for amount in amounts)
    for enhance in ENHANCEMENTS:
        enhanced = with_luma(src, enhance)
        noisy = [score(with_luma(enhanced, noise(sigma))) for sigma in (0, 1, 2, 4, 8)]
        coded = [score(encoded(enhanced, crf)) for crf in LADDER]
        for row, scores in (("more noise on an enhanced SRC", noisy), ("a higher CRF for an enhanced SRC", coded)):
            yield from ((row, worse - better) for better, worse in itertools.combinations(scores, 2))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    rises = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for clip in parser.parse_args(arguments).clips:
            for name, rise in changes(clip, Path(folder)):
                rises[name].append(rise)
    rows = [["change", "cases", "that rise", "median", "largest"]]
    for name, own in sorted(rises.items()):
        rows.append([name, str(len(own)), str(np.sum(np.array(own) > 0)), f"{np.median(own):+.3f}", f"{max(own):+.3f}"])
    print(columns(rows, right=range(1, 5)))


if __name__ == "__main__":
    main()
