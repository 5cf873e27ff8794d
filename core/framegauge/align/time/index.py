"""Finds a PVS frame anywhere in a long SRC, without comparing it with every frame."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from framegauge.align.signatures import BLANK_VARIANCE, Signatures, unit_vectors
from framegauge.measure.runs import spread_over
from framegauge_gpu import Array

if TYPE_CHECKING:
    from scipy.spatial import KDTree

COMPONENTS = 32  # they hold most of an outline's variance, and a tree slows with each one more
FITTED_FRAMES = 2048  # many times an outline's pixels, which is enough to find the components
BLOCK_FRAMES = 4096  # projected at once, which bounds the memory
APPROXIMATION = 0.5  # a neighbour may be this much further than the nearest, which shortens a search that finds none


class FrameIndex:
    """A k-d tree over the principal components of the SRC's outlines, built when it is first asked."""

    def __init__(self, outlines: Signatures) -> None:
        self._outlines = outlines

    def nearest(self, wanted: Signatures, least_correlation: float) -> Array:
        """The SRC frame most like each wanted outline, leaving out those that have none so like them."""
        if not (len(wanted.mean) and len(self._frames)):
            return np.zeros(0, np.int64)
        # Between unit vectors the squared distance is 2 − 2r, and a projection only shortens it.
        furthest = np.sqrt(max(2 - 2 * least_correlation, 0))
        _, found = self._tree.query(self._projected(wanted), eps=APPROXIMATION, distance_upper_bound=furthest)
        frames: Array = self._frames[found[found < len(self._frames)]]
        return frames

    @functools.cached_property
    def _frames(self) -> Array:
        """Those with a picture, and one of a run of equal ones, which a tree cannot divide."""
        pixels = self._outlines.pixels
        changed = np.append(True, (pixels[1:] != pixels[:-1]).any(axis=1))
        return np.flatnonzero(changed & (self._outlines.variance >= BLANK_VARIANCE))

    @functools.cached_property
    def _axes(self) -> Array:
        fitted = unit_vectors(self._outlines.pixels[self._frames[spread_over(len(self._frames), FITTED_FRAMES)]])
        fitted -= fitted.mean(axis=0)
        return np.linalg.eigh(fitted.T @ fitted).eigenvectors[:, -COMPONENTS:]

    @functools.cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        blocks = np.split(self._frames, range(BLOCK_FRAMES, len(self._frames), BLOCK_FRAMES))
        return KDTree(np.concatenate([self._projected(self._outlines[block]) for block in blocks]))

    def _projected(self, outlines: Signatures) -> Array:
        points: Array = unit_vectors(outlines.pixels) @ self._axes
        return points
