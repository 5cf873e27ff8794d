"""One video's frames as thumbnails, and how well two sets of thumbnails agree."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framegauge.spool import Spool
from framegauge.video.frames import Layout
from framegauge_gpu import Array, Backend
from framegauge_gpu.reference.thumbnails import STEPS_PER_LEVEL, box_means, cross_products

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
    fine_depth = 8 + STEPS_PER_LEVEL.bit_length() - 1
    return box_means(thumbnails, fine_depth, *box_for(thumbnails.shape[2], thumbnails.shape[1], pixels))


@dataclass(frozen=True)
class Stack:
    """Small pictures, one to a row, in sixteenths of a level. Means and variances are in 8-bit levels."""

    pixels: Array
    mean: Array
    variance: Array

    @classmethod
    def of(cls, pictures: Array) -> "Stack":
        pixels = pictures.reshape(len(pictures), -1)
        wide, count = pixels.astype(np.float64), pixels.shape[1]
        mean = wide.sum(axis=1) / (count * STEPS_PER_LEVEL)
        squares = np.einsum("ij,ij->i", wide, wide) / (count * STEPS_PER_LEVEL**2)
        return cls(pixels, mean, np.maximum(squares - mean * mean, 0))

    def __getitem__(self, frames: Array | slice) -> "Stack":
        return Stack(self.pixels[frames], self.mean[frames], self.variance[frames])

    def covariances(self, other: "Stack", backend: Backend) -> Array:
        """Of each of these pictures (rows) with each of the other's (columns)."""
        products = backend.run(cross_products, backend.upload([self.pixels])[0], backend.upload([other.pixels])[0])
        scale = self.pixels.shape[1] * STEPS_PER_LEVEL**2
        covariances: Array = backend.download({0: products})[0] / scale - np.outer(self.mean, other.mean)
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
    """Takes a video's thumbnails in order, and keeps them on disk past a budget."""

    def __init__(self, layout: Layout) -> None:
        self.box = box_for(layout.width, layout.height, THUMBNAIL_PIXELS)
        self.shape = layout.height // self.box[1], layout.width // self.box[0]
        self.reliability = min(1.0, self.shape[0] * self.shape[1] / RELIABLE_PIXELS)
        """Under 1 for frames so tiny that they may agree or differ by chance."""
        self._blocks = Spool(HELD_BYTES)
        self._open: list[Array] = []
        self._moments: list[Array] = []
        self._signatures: list[Stack] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, thumbnail: Array) -> None:
        self._open.append(thumbnail)
        self._count += 1
        if len(self._open) == BLOCK_FRAMES:
            self.flush()

    def flush(self) -> None:
        """Call after the last `append`."""
        if self._open:
            block, self._open = np.stack(self._open), []
            stack = Stack.of(block)
            self._blocks.put(len(self._moments), [stack.pixels])
            self._moments.append(np.stack([stack.mean, stack.variance]))
            self._signatures.append(Stack.of(shrunk(block, SIGNATURE_PIXELS)))

    @cached_property
    def mean(self) -> Array:
        return np.concatenate([block[0] for block in self._moments])

    @cached_property
    def variance(self) -> Array:
        return np.concatenate([block[1] for block in self._moments])

    @cached_property
    def blank(self) -> Array:
        return self.variance < BLANK_VARIANCE

    @cached_property
    def signatures(self) -> Stack:
        """Every frame at about 16x9: small enough to stay in memory, and to compare with hundreds of others."""
        blocks, self._signatures = self._signatures, []
        return Stack(*(np.concatenate(parts) for parts in zip(*(vars(b).values() for b in blocks), strict=True)))

    def same_as_before(self) -> Array:
        """Whether each thumbnail equals the one before it, to a sixteenth of a level in every pixel."""
        same = np.append(False, (np.diff(self.mean) == 0) & (np.diff(self.variance) == 0))
        for frames in np.split(np.flatnonzero(same), range(BLOCK_FRAMES, np.count_nonzero(same), BLOCK_FRAMES)):
            same[frames] = (self[frames].pixels == self[frames - 1].pixels).all(axis=1)
        return same

    def __getitem__(self, frames: Array) -> Stack:
        blocks, within = np.divmod(frames, BLOCK_FRAMES)
        pixels = np.empty((len(frames), self.shape[0] * self.shape[1]), np.uint16)
        for block in np.unique(blocks).tolist():
            pixels[blocks == block] = self._blocks.get(block)[0][within[blocks == block]]
        return Stack(pixels, self.mean[frames], self.variance[frames])
