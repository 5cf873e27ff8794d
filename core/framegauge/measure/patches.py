"""Takes the ignored areas out of a pair of pictures, before any meter or aligner sees them.

In both, each area is filled with mirror images of what lies around it, as a filter extends a picture past its edge.
It then has the detail and the damage of its surroundings. A flat fill would count as perfectly coded, and so would the
SRC's own pixels. A metric that is a plain sum over samples, or that would take the fill's seams for edges, leaves the
samples out instead.
"""

import functools
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.measure.runs import runs, starts_and_lengths
from framegauge.result import Area
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas, ignored_samples, in_overlap
from framegauge_gpu import Array, Backend
from framegauge_gpu.arrays import constant
from framegauge_gpu.reference.pictures.patch import WEIGHT_BITS, patched

FALLOFF = 2
"""A mirror image's weight falls with this power of the distance from its edge, so that the four meet with no seam."""


@dataclass(frozen=True)
class Patch:
    """The ignored part of one plane."""

    areas: Areas
    shape: tuple[int, int]
    step: tuple[int, int]

    @property
    def flags(self) -> Array:
        """For each sample, whether it is ignored. On the host."""
        return _flags(self)

    @property
    def samples_left(self) -> int:
        return self.shape[0] * self.shape[1] - (len(_places(self)) if self.areas else 0)

    def rectangles(self) -> list[Area]:
        """The ignored samples as rectangles that do not overlap."""
        flags = self.flags
        tops, heights = starts_and_lengths((flags[1:] != flags[:-1]).any(axis=1))
        bands = zip(tops.tolist(), heights.tolist(), strict=True)
        return [Area(left, top, right - left, height) for top, height in bands for left, right in runs(flags[top])]

    def filled(self, planes: Array, backend: Backend) -> Array:
        return backend.run(patched, planes, *constant(planes, _blends, self))

    def samples_in(self, planes: Array) -> Array:
        """As a stack of planes of one row."""
        samples: Array = planes.reshape(len(planes), 1, -1).take(constant(planes, _places, self), axis=2)
        return samples


def patches_of(areas: Areas, whole: Layout, dx: int = 0, dy: int = 0) -> tuple[Patch, ...]:
    """For Y, Cb and Cr of the overlap that a shift leaves.

    After an odd shift one video's chroma starts a pixel before the overlap, so there an area reaches that much further.
    """
    patches = []
    for plane in range(3):
        step_x, step_y = step = whole.plane_step(plane)
        grown = (Area(it.x, it.y, it.width + abs(dx) % step_x, it.height + abs(dy) % step_y) for it in areas)
        patches.append(Patch(in_overlap(grown, whole, dx, dy), whole.overlap(dx, dy).plane_shape(plane), step))
    return tuple(patches)


@functools.lru_cache(maxsize=8)
def _flags(patch: Patch) -> Array:
    ignored = ignored_samples(patch.areas, patch.shape, patch.step)
    if ignored.all():
        raise InputError("the areas to ignore leave nothing of the picture to measure")
    return ignored


@functools.lru_cache(maxsize=8)
def _places(patch: Patch) -> Array:
    return np.flatnonzero(_flags(patch))


@functools.lru_cache(maxsize=8)
def _blends(patch: Patch) -> tuple[Array, Array, Array]:
    """The places, sources and weights for `patched`."""
    ignored = _flags(patch)
    (rows, columns), width = np.nonzero(ignored), ignored.shape[1]
    across, down = _mirrored(ignored, rows, columns), _mirrored(ignored.T, columns, rows)
    sources = np.stack([*(rows * width + x for x, _ in across), *(y * width + columns for y, _ in down)], axis=1)
    weights = np.stack([weight for _, weight in (*across, *down)], axis=1)
    if (lost := ~weights.any(axis=1)).any():  # where a whole row and a whole column cross
        from scipy.ndimage import distance_transform_edt

        y, x = distance_transform_edt(ignored, return_distances=False, return_indices=True)[:, rows, columns]
        sources[lost, 0], weights[lost, 0] = (y * width + x)[lost], 1
    running = np.rint(weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True) * (1 << WEIGHT_BITS))
    return (
        (rows * width + columns).astype(np.int32),
        sources.astype(np.int32),
        np.diff(running, axis=1, prepend=0).astype(np.int32),
    )


def _mirrored(ignored: Array, lines: Array, places: Array) -> list[tuple[Array, Array]]:
    """For these ignored samples, the place in their line that the edge before them mirrors, and its weight.

    Then the same for the edge after them. Where too little lies beyond an edge, it is mirrored back and forth.
    """
    length = ignored.shape[1]
    begins = np.ones(ignored.shape, bool)
    begins[:, 1:] = ignored[:, 1:] != ignored[:, :-1]
    edges, starts = np.append(np.flatnonzero(begins), [ignored.size] * 2), lines * length
    run = np.searchsorted(edges, starts + places, "right") - 1
    before, first, stop, after = ((edges[run + offset] - starts).clip(0, length) for offset in (-1, 0, 1, 2))
    sides = []
    for edge, outward, room in ((first - 1, -1, np.where(first > 0, first - before, 0)), (stop, 1, after - stop)):
        depth = np.abs(places - edge) - 1
        folded = depth % np.maximum(2 * room, 1)
        source = edge + outward * np.minimum(folded, 2 * room - 1 - folded)
        # A thin strip that is mirrored many times says little of the picture.
        weight = np.minimum(room / (depth + 1), 1) / (depth + 0.5) ** FALLOFF
        sides.append((np.where(room > 0, source, places), weight))
    return sides
