"""One video's frames as thumbnails, and how well two sets of thumbnails agree."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framegauge.measure.records import Record, Records
from framegauge.video.frames import Layout
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures.thumbnails import MEANS_DEPTH, STEPS_PER_LEVEL, box_means, cross_products

THUMBNAIL_PIXELS = 6400
RELIABLE_PIXELS = 2000
SIGNATURE_PIXELS = 160
BLOCK_FRAMES = 32
HELD_BYTES = 8 << 20

BLANK_VARIANCE = 1.0
"""A thumbnail with less, in 8-bit levels squared, shows no picture."""


def box_for(width: int, height: int, pixels: int) -> tuple[int, int]:
    """The smallest box, square where the shape allows, whose means make a picture of at most about `pixels`."""
    side = math.ceil(math.sqrt(width * height / pixels))
    return min(side, width), min(side, height)


def shrunk(thumbnails: Array, pixels: int) -> Array:
    """A stack of thumbnails at no more than about `pixels` each."""
    return box_means(thumbnails, MEANS_DEPTH, *_box_within(thumbnails, pixels))


def _box_within(thumbnails: Array, pixels: int) -> tuple[int, int]:
    return box_for(thumbnails.shape[2], thumbnails.shape[1], pixels)


@dataclass(frozen=True)
class Stack:
    """Small pictures, one to a row, in sixteenths of a level. Means and variances are in 8-bit levels."""

    pixels: Array
    mean: Array
    variance: Array

    def __getitem__(self, frames: Array | slice) -> "Stack":
        return Stack(self.pixels[frames], self.mean[frames], self.variance[frames])

    def covariances(self, other: "Stack", backend: Backend) -> Array:
        """Of each of these pictures (rows) with each of the other's (columns)."""
        products = backend.run(cross_products, backend.place(self.pixels), backend.place(other.pixels))
        scale = self.pixels.shape[1] * STEPS_PER_LEVEL**2
        covariances: Array = backend.to_host(products) / scale - np.outer(self.mean, other.mean)
        return covariances

    def correlations(self, other: "Stack", backend: Backend) -> Array:
        """Near 0 where either picture is blank."""
        spread = np.sqrt(np.outer(self.variance, other.variance))
        correlations: Array = self.covariances(other, backend) / np.maximum(spread, BLANK_VARIANCE)
        return correlations

    def paired_correlations(self, other: "Stack") -> Array:
        """Of each of these pictures with the other's picture of the same row."""
        products = np.einsum("ij,ij->i", self.pixels, other.pixels, dtype=np.int64)
        covariances = products / (self.pixels.shape[1] * STEPS_PER_LEVEL**2) - self.mean * other.mean
        correlations: Array = covariances / np.maximum(np.sqrt(self.variance * other.variance), BLANK_VARIANCE)
        return correlations


class Thumbnails:
    """One side's thumbnails, which stay on the backend in a reader's records. Read them once it has been fed."""

    def __init__(self, layout: Layout, side: str, records: Records, backend: Backend) -> None:
        self.box = box_for(layout.width, layout.height, THUMBNAIL_PIXELS)
        self.shape = layout.height // self.box[1], layout.width // self.box[0]
        self.reliability = min(1.0, self.shape[0] * self.shape[1] / RELIABLE_PIXELS)
        """Under 1 for frames so tiny that they may agree or differ by chance."""
        self._side, self._records, self._backend = side, records, backend

    def __len__(self) -> int:
        return len(self.mean)

    def record_of(self, thumbnails: Array) -> dict[str, Array]:
        """What to record for the next few thumbnails."""
        signatures = self._backend.run(box_means, thumbnails, MEANS_DEPTH, *_box_within(thumbnails, SIGNATURE_PIXELS))
        pixels = thumbnails.reshape(len(thumbnails), -1)
        arrays = {"pixels": pixels, "sums": _sums(pixels), "signatures": signatures}
        return {f"{self._side} {name}": array for name, array in arrays.items()}

    @property
    def mean(self) -> Array:
        return self._moments[0]

    @property
    def variance(self) -> Array:
        return self._moments[1]

    @cached_property
    def blank(self) -> Array:
        return self.variance < BLANK_VARIANCE

    @cached_property
    def signatures(self) -> Stack:
        """Every frame at about 16x9: small enough to stay in memory, and to compare with hundreds of others."""
        blocks = self._on_host("signatures")
        sums = np.concatenate([_sums(block.reshape(len(block), -1)) for block in blocks])
        pixels = np.concatenate(blocks).reshape(len(sums), -1)
        return Stack(pixels, *_mean_and_variance(sums, pixels.shape[1]))

    def same_as_before(self) -> Array:
        """Whether each thumbnail equals the one before it, to a sixteenth of a level in every pixel."""
        same = np.append(False, (np.diff(self.mean) == 0) & (np.diff(self.variance) == 0))
        for frames in np.split(np.flatnonzero(same), range(BLOCK_FRAMES, np.count_nonzero(same), BLOCK_FRAMES)):
            if len(frames):
                these, before = self.on_backend(frames), self.on_backend(frames - 1)
                same[frames] = self._backend.to_host((these.pixels == before.pixels).all(axis=1))
        return same

    def __getitem__(self, frames: Array) -> Stack:
        """On the host, for a look at a few."""
        stack = self.on_backend(frames)
        return Stack(self._backend.to_host(stack.pixels), stack.mean, stack.variance)

    def on_backend(self, frames: Array) -> Stack:
        """For `covariances` and `correlations`."""
        blocks = np.searchsorted(self._starts, frames, "right") - 1
        places = frames - self._starts[blocks]
        edges = np.flatnonzero((np.diff(blocks, prepend=-1) != 0) | (np.diff(places, prepend=-2) != 1)).tolist()
        read = {block: self._blocks[block].get(f"{self._side} pixels") for block in np.unique(blocks).tolist()}
        runs = [
            self._backend.place(read[blocks[start]][places[start] : places[stop - 1] + 1])
            for start, stop in itertools.pairwise([*edges, len(frames)])
        ]
        pixels = array_module(runs[0]).concatenate(runs) if runs else np.empty((0, math.prod(self.shape)), np.uint16)
        return Stack(pixels, self.mean[frames], self.variance[frames])

    @cached_property
    def _blocks(self) -> list[Record]:
        return self._records.holding(f"{self._side} pixels")

    @cached_property
    def _block_sums(self) -> list[Array]:
        return self._on_host("sums")

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum([0, *map(len, self._block_sums[:-1])])

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return _mean_and_variance(np.concatenate(self._block_sums), math.prod(self.shape))

    def _on_host(self, name: str) -> list[Array]:
        arrays = dict(enumerate(block.get(f"{self._side} {name}") for block in self._blocks))
        return list(self._backend.download(arrays).values())


def _sums(pixels: Array) -> Array:
    """Of each row, and of its squares. Both are exact."""
    xp = array_module(pixels)
    squares = xp.square(pixels, dtype=np.uint32)
    sums: Array = xp.stack([pixels.sum(axis=1, dtype=np.int64), squares.sum(axis=1, dtype=np.int64)], axis=1)
    return sums


def _mean_and_variance(sums: Array, count: int) -> tuple[Array, Array]:
    mean = sums[:, 0] / (count * STEPS_PER_LEVEL)
    return mean, np.maximum(sums[:, 1] / (count * STEPS_PER_LEVEL**2) - mean * mean, 0)
