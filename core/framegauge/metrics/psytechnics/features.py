"""Frames as short vectors, and which of them are blank or static (J.247 C.4.1.1 to C.4.1.3)."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from framegauge.measure.batch import Pictures
from framegauge.metrics._j247.frames import FORMAT_PIXELS, View
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.j247.qcif import blank_frames, block_sums

BLOCK_SIDE = {"qcif": 4, "cif": 8, "vga": 8}  # Table C.1
STATIC_CORRELATION = 0.999


@functools.lru_cache
def block_side(view: View) -> int:
    """Table C.1's. Past VGA it grows with the picture, so that the vectors keep their length."""
    scale = max(1.0, math.sqrt(view.width * view.height / FORMAT_PIXELS["vga"]))
    return min(round(BLOCK_SIDE[view.format] * scale), view.width, view.height)


def feature_sums(view: View, pictures: Pictures) -> Array:
    """The blocks' sums, on the backend, shaped (frames, planes, blocks)."""
    sums = [pictures.backend.run(block_sums, plane, block_side(view)) for plane in view.planes(pictures)]
    stacked: Array = array_module(sums[0]).stack(sums, axis=1)
    return stacked


def blank_flags(view: View, pictures: Pictures) -> Array:
    """C.4.1.2, on the backend. The limit is 1000 / N with the N of Table C.1, whatever the picture's shape."""
    limit = 1000 / (FORMAT_PIXELS[view.format] / BLOCK_SIDE[view.format] ** 2)
    return pictures.backend.run(blank_frames, *view.planes(pictures), block_side(view), limit)


@dataclass(frozen=True)
class Features:
    """Of a few frames, on the host. They stay whole numbers, so that no order of summing changes a product."""

    vectors: Array
    """(planes, frames, blocks)."""
    totals: Array
    spreads: Array
    """(planes, frames): the number of blocks times their standard deviation."""

    @classmethod
    def of(cls, sums: Array) -> "Features":
        vectors = sums.astype(np.float64).transpose(1, 0, 2)
        vectors -= vectors[:, :, :1].copy()
        totals = vectors.sum(axis=2)
        return cls(vectors, totals, np.sqrt(sums.shape[2] * np.vecdot(vectors, vectors) - totals * totals))

    def __len__(self) -> int:
        return int(self.vectors.shape[1])

    def frame(self, index: int) -> "Features":
        return self.frames(slice(index, index + 1))

    def frames(self, which: slice) -> "Features":
        return Features(self.vectors[:, which], self.totals[:, which], self.spreads[:, which])

    def correlation(self, other: "Features") -> Array:
        """C.4.1.3 for each pair of frames, over the planes that are flat in neither. Two flat frames give 1."""
        return self._correlation(
            other, self.vectors @ other.vectors.transpose(0, 2, 1), np.s_[..., None], np.s_[:, None]
        )

    def paired_correlation(self, other: "Features") -> Array:
        """The same, of each frame with the other's frame of that number."""
        return self._correlation(other, np.vecdot(self.vectors, other.vectors), np.s_[:], np.s_[:])

    def _correlation(self, other: "Features", products: Array, ours: Any, theirs: Any) -> Array:
        """The last two arguments index each side's numbers into the shape of `products`."""
        covariance = self.vectors.shape[2] * products - self.totals[ours] * other.totals[theirs]
        spread = self.spreads[ours] * other.spreads[theirs]
        total = np.divide(covariance, spread, out=np.zeros_like(spread), where=spread > 0).sum(axis=0)
        planes = np.count_nonzero(spread, axis=0)
        both_flat = (self.spreads[ours] + other.spreads[theirs]).sum(axis=0) == 0
        mean: Array = np.where(both_flat, 1.0, total / np.maximum(planes, 1))
        return mean


class StaticFrames:
    """C.4.1.2's test, on one video's frames in order."""

    def __init__(self) -> None:
        self._flags: list[bool] = []
        self._before: Features | None = None
        self._run_start: Features | None = None

    @property
    def flags(self) -> Array:
        return np.array(self._flags, bool)

    @property
    def run_mark(self) -> float:
        """A number that tells the first frame of the static run under way from other frames; −1 outside a run."""
        return -1.0 if self._run_start is None else float(self._run_start.spreads.sum())

    def extend(self, frames: Features) -> Array:
        """For each frame: whether it is like the one before, and the `run_mark` before and after it."""
        if not len(frames):
            return np.empty((0, 3))
        later = frames.frames(slice(1, None)).paired_correlation(frames.frames(slice(-1))) > STATIC_CORRELATION
        entries = []
        for index, alike in enumerate([_alike(frames.frame(0), self._before), *later.tolist()]):
            before = self.run_mark
            static = alike and (self._run_start is None or _alike(frames.frame(index), self._run_start))
            self._run_start = (self._run_start or frames.frame(index)) if static else None
            self._flags.append(static)
            entries.append((alike, before, self.run_mark))
        self._before = frames.frame(len(frames) - 1)
        return np.array(entries, np.float64)


def _alike(frame: Features, other: Features | None) -> bool:
    return other is not None and bool(frame.correlation(other)[0, 0] > STATIC_CORRELATION)
