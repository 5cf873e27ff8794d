"""Where subsampled chroma lies among the luma samples."""

import numpy as np

from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array

SITES = {"left": (0, 0.5), "center": (0.5, 0.5), "topleft": (0, 0), "top": (0.5, 0)}
"""Across and down, from the first of its luma samples to the last."""
_QUARTER_ON = np.array([-0.084375, 0.871875, 0.240625, -0.028125], np.float32)
"""The scaler's cubic, Keys's with the parameter -0.6, a quarter of a sample past the second of four."""


def scaler_sitings(step: tuple[int, int], siting: str | None, layout: Layout) -> tuple[str, str]:
    """What FFmpeg's scaler is told of its input and its output. Along an axis where both agree, its own default."""
    sides = (step, siting or layout.chroma_siting), (layout.chroma_step, layout.chroma_siting or siting)
    before, after = (list(zip(steps, SITES[name or "center"], strict=True)) for steps, name in sides)
    told = (
        tuple(0.5 if own == other or own[0] == 1 else own[1] for own, other in zip(*pair, strict=True))
        for pair in ((before, after), (after, before))
    )
    first, second = (next(name for name, site in SITES.items() if site == each) for each in told)
    return first, second


def resited(frame: Frame, siting: str, layout: Layout) -> Frame:
    """`frame`, which has `layout` but for its chroma's siting."""
    moves = np.subtract(SITES[layout.chroma_siting or siting], SITES[siting]) * np.subtract(layout.chroma_step, 1)

    def moved(plane: Array) -> Array:
        exact = plane
        for axis, direction in zip((1, 0), np.sign(moves).astype(int), strict=True):
            if direction:
                places = np.arange(plane.shape[axis]) + direction * np.arange(-1, 3)[:, np.newaxis]
                exact = np.sum(
                    [it * exact.take(at, axis, mode="clip") for it, at in zip(_QUARTER_ON, places, strict=True)], 0
                )
        return np.rint(exact).clip(0, layout.peak).astype(plane.dtype)

    return Frame(frame.y, moved(frame.cb), moved(frame.cr))
