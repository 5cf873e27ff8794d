"""Lays pictures of the two videos on one grid, and refines the transform between them (Lucas-Kanade)."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from framegauge.align.geometry.transform import Axis, Span, Transform, spans
from framegauge.align.signatures import correlation, squashed
from framegauge.result import Area
from framegauge.video.ignored import Areas
from framegauge_gpu import Array

BLUR = 0.7
"""The Gaussian's sigma, in steps of the grid. Less would let aliasing pull the fit towards whole pixels."""
MARGIN = 2
"""Steps left out at each edge, where a border or the edge of a bar would blur in."""
FEWEST_LINES = 8
"""A fit has eight terms, which could explain almost anything in a smaller picture."""
MAX_ITERATIONS = 10
"""A fit that starts near enough needs only a few."""
CONVERGED = 0.004
"""In steps of the grid. At 2160p the finest grid's step is 9 pixels, so this is under a twentieth of one."""
DAMPING = 1e-4
"""Holds an axis still that the picture says nothing about, as upright bars say nothing of the height."""
OUTLIER = 3.0
"""A point with this many times the typical error or slope counts half, as in a logo."""


class NoOverlapError(Exception):
    """The transform leaves too little of the two pictures in common."""


class Picture(NamedTuple):
    """Luma at any resolution, or a stack of such, that stands for a frame of `size`."""

    pixels: Array
    size: tuple[int, int]
    ignored: Areas = ()

    def pixel(self, axis: int) -> float:
        """The width (0) or the height (1) of one of `pixels`, in the frame's."""
        return float(self.size[axis] / self.pixels.shape[-1 - axis])

    def resampled(self, columns: Span, rows: Span, size: Sequence[int]) -> Array:
        across, down = (
            gaussian_weights(start / self.pixel(n), stop / self.pixel(n), size[n], self.pixels.shape[-1 - n])
            for n, (start, stop) in enumerate((columns, rows))
        )
        pixels: Array = down @ self.pixels.astype(np.float32) @ across.T
        return pixels


@functools.lru_cache(maxsize=4)
def gaussian_weights(start: float, stop: float, lines: int, stored_lines: int, sigma: float = BLUR) -> Array:
    """Of each stored line (columns) in each of `lines` from `start` to `stop` (rows)."""
    step = (stop - start) / lines
    centres = (start + step * (np.arange(lines) + 0.5) - 0.5).astype(np.float32)
    distances = np.arange(stored_lines, dtype=np.float32) - centres[:, np.newaxis]
    exponents = np.square(distances * np.float32(1 / (sigma * max(step, 1)))) / 2
    weights: Array = np.exp(-exponents, where=exponents < 10, out=np.zeros_like(exponents))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    return weights


PicturePair = tuple[Picture, Picture]
"""Of the SRC, and of the PVS."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced points within what two pictures have in common."""

    pvs_spans: tuple[Span, Span]
    size: tuple[int, int]
    counted: Array
    """By row and column, whether a point is clear of both pictures' ignored areas."""

    @classmethod
    def over(cls, pair: PicturePair, transform: Transform, area: Area, points: int) -> "Grid":
        """Of up to about `points` points in the PVS's `area`, and no finer than either picture."""
        src, pvs = pair
        common = [
            axis.overlap(span, (0, side)) for axis, span, side in zip(transform, spans(area), src.size, strict=True)
        ]
        lengths = np.array([stop - start for start, stop in common])
        finest = [max(pvs.pixel(n), src.pixel(n) / axis.scale) for n, axis in enumerate(transform)]
        if min(axis.scale for axis in transform) <= 0 or lengths.min() <= 0:
            raise NoOverlapError
        steps = np.maximum(finest, np.sqrt(lengths.prod() / points))
        columns, rows = (int(lines) - 2 * MARGIN for lines in lengths / steps)
        if min(columns, rows) < FEWEST_LINES:
            raise NoOverlapError
        across, down = ((a + MARGIN * step, b - MARGIN * step) for (a, b), step in zip(common, steps, strict=True))
        counted = np.ones((rows, columns), bool)
        for picture, into_pvs in ((src, transform.inverse), (pvs, Transform(Axis(1, 0), Axis(1, 0)))):
            for ignored in picture.ignored:
                x, y = map(_lines_near, spans(ignored), into_pvs, (across, down), (columns, rows))
                counted[y, x] = False
        if np.count_nonzero(counted) < FEWEST_LINES**2:
            raise NoOverlapError
        return cls((across, down), (columns, rows), counted)

    def of_pvs(self, picture: Picture) -> Array:
        return picture.resampled(*self.pvs_spans, self.size)

    def of_src(self, picture: Picture, transform: Transform) -> Array:
        across, down = (
            (axis(start), axis(stop)) for axis, (start, stop) in zip(transform, self.pvs_spans, strict=True)
        )
        return picture.resampled(across, down, self.size)

    def moved(self, transform: Transform, motion: Array) -> Transform:
        """`transform`, after a motion in the terms of `motion_terms`."""
        axes = []
        for axis, span, lines, (shift, zoom) in zip(
            transform, self.pvs_spans, self.size, motion.reshape(2, 2).tolist(), strict=True
        ):
            step = (span[1] - span[0]) / lines
            start, stop = axis(span[0] + (shift - zoom) * step), axis(span[1] + (shift + zoom) * step)
            axes.append(Axis.between(span, (start, stop)))
        return Transform(*axes)


def _lines_near(span: Span, into_pvs: Axis, grid: Span, lines: int) -> slice:
    """Those of a grid that `span` would blur into."""
    start, stop = ((into_pvs(edge) - grid[0]) * lines / (grid[1] - grid[0]) for edge in span)
    return slice(max(round(start) - MARGIN, 0), max(round(stop) + MARGIN, 0))


def motion_terms(picture: Array) -> Array:
    """What a shift across, a zoom across, a shift down and a zoom down add to `picture`, one to a row.

    Each is of one pixel, which for a zoom is at the edges.
    """
    down, across = np.gradient(picture)
    y, x = (np.linspace(1 / lines - 1, 1 - 1 / lines, lines, dtype=np.float32) for lines in picture.shape)
    return np.stack([across, across * x, down, down * y[:, np.newaxis]]).reshape(4, -1)


def level_terms(picture: Array) -> Array:
    """What an offset, a gain and a blur add to `picture`, one to a row. None of these moves it."""
    across, down = np.zeros_like(picture), np.zeros_like(picture)
    across[:, 1:-1], down[1:-1] = np.diff(picture, 2, axis=1), np.diff(picture, 2, axis=0)
    return np.stack([np.ones_like(picture), picture - picture.mean(), across, down]).reshape(4, -1)


def without(terms: Array, signals: Array) -> Array:
    """What is left of each of `signals` (rows) after a least-squares fit of `terms` (rows)."""
    weights = np.linalg.lstsq((terms @ terms.T).astype(float), (terms @ signals.T).astype(float), rcond=1e-10)[0]
    rest: Array = signals - weights.T.astype(np.float32) @ terms
    return rest


def refined(pairs: Sequence[PicturePair], transform: Transform, area: Area, points: int) -> Transform:
    """The nearest transform that fits all `pairs` best. It must start within a step or two of the grid."""
    if not pairs:
        raise NoOverlapError
    for _ in range(MAX_ITERATIONS):
        grid = Grid.over(pairs[0], transform, area, points)
        products = sum(_products(grid.of_src(src, transform), grid.of_pvs(pvs), grid.counted) for src, pvs in pairs)
        normal, wanted = np.asarray(products)[:4, :4], np.asarray(products)[:4, 4]
        motion = np.linalg.solve(normal + (DAMPING * np.trace(normal) + 1e-9) * np.eye(4), wanted)
        transform = grid.moved(transform, motion)
        if np.abs(motion).max() < CONVERGED:
            break
    return transform


def _products(src: Array, pvs: Array, counted: Array) -> Array:
    """The normal equations of one pair. A pair that fits badly counts for little, and so does a logo within one."""
    src, pvs = standardised(src, counted), standardised(pvs, counted)
    mean, kept = (src + pvs) / 2, slice(None) if counted.all() else counted.ravel()
    signals = without(level_terms(mean)[:, kept], np.vstack([motion_terms(mean), (pvs - src).ravel()])[:, kept])
    errors = np.square(signals[4])
    products: Array = (signals / (errors + OUTLIER**2 * errors.mean() + 1e-6)) @ signals.T
    return products.astype(float)


def standardised(pictures: Array, counted: Array | bool = True) -> Array:
    """By the mean and the spread of the `counted` pixels. A blank picture's noise is not magnified."""
    where = True if np.all(counted) else counted
    centred = pictures - pictures.mean(axis=(-2, -1), keepdims=True, where=where)
    scaled: Array = centred / np.maximum(centred.std(axis=(-2, -1), keepdims=True, where=where), np.float32(0.1))
    return scaled


def edge_mismatch(src: Array, pvs: Array, counted: Array | None = None) -> float:
    """1 − the correlation of two pictures' slopes, squashed so that a logo or a border cannot outvote the rest."""
    edges = []
    for picture in (src, pvs):
        slopes = np.concatenate([np.diff(picture, axis=0).ravel(), np.diff(picture, axis=1).ravel()])
        if counted is not None and not counted.all():
            slopes = slopes[np.concatenate([counted[1:].ravel(), counted[:, 1:].ravel()])]
        edges.append(squashed(slopes, OUTLIER * np.abs(slopes).mean() + 0.01))
    return 1 - correlation(*edges)


def mismatch(pair: PicturePair, transform: Transform, area: Area, points: int) -> float:
    grid = Grid.over(pair, transform, area, points)
    return edge_mismatch(grid.of_src(pair[0], transform), grid.of_pvs(pair[1]), grid.counted)
