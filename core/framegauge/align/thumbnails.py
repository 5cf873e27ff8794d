"""One video's frames as thumbnails: signatures of about 106x60 pixels, and outlines of about 16x9."""

import dataclasses
import itertools
import math
from functools import cached_property

import numpy as np

from framegauge.align.signatures import BLANK_VARIANCE, Signatures, mean_and_variance
from framegauge.measure.records import Record, Records
from framegauge.video.frames import Layout
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures.thumbnails import MEANS_DEPTH, STEPS_PER_LEVEL, box_means

THUMBNAIL_PIXELS = 6400  # enough to tell neighbouring frames apart, while each box averages most coding noise away
OUTLINE_PIXELS = 160  # few enough for every frame's to stay in memory, and to be compared with hundreds of others
RELIABLE_PIXELS = 2000  # thumbnails with fewer, of frames under about 45x45, may agree or differ by chance
BLOCK_FRAMES = 32  # that are recorded together, so that they share the cost of a call and of a read from disk


def box_for(height: int, width: int, pixels: int) -> tuple[int, int]:
    """The width and height of the smallest box whose means make a picture of at most about `pixels`."""
    side = math.ceil(math.sqrt(width * height / pixels))
    return min(side, width), min(side, height)


class Thumbnails:
    """One side's thumbnails, which stay on the backend in a reader's records. Read them once it has been fed."""

    def __init__(self, layout: Layout, side: str, records: Records, backend: Backend) -> None:
        self.box = box_for(layout.height, layout.width, THUMBNAIL_PIXELS)
        self.shape = layout.height // self.box[1], layout.width // self.box[0]
        self.reliability = min(1.0, self.shape[0] * self.shape[1] / RELIABLE_PIXELS)
        """The weight of their evidence: under 1 only for tiny frames."""
        self._side, self._records, self._backend = side, records, backend

    def __len__(self) -> int:
        return len(self.mean)

    def record_of(self, thumbnails: Array) -> dict[str, Array]:
        """What to record for the next few thumbnails."""
        outlines = self._backend.run(box_means, thumbnails, MEANS_DEPTH, *box_for(*self.shape, OUTLINE_PIXELS))
        pixels = thumbnails.reshape(len(thumbnails), -1)
        arrays = {"pixels": pixels, "sums": _sums(pixels), "outlines": outlines}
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
    def outlines(self) -> Signatures:
        """Every frame's, on the host."""
        return Signatures.of(np.concatenate(self._on_host("outlines")), STEPS_PER_LEVEL)

    def same_as_before(self) -> Array:
        """Whether each thumbnail equals the one before it, to a sixteenth of a level in every pixel."""
        same = np.append(False, (np.diff(self.mean) == 0) & (np.diff(self.variance) == 0))
        for frames in np.split(np.flatnonzero(same), range(BLOCK_FRAMES, np.count_nonzero(same), BLOCK_FRAMES)):
            if len(frames):
                these, before = self.on_backend(frames), self.on_backend(frames - 1)
                same[frames] = self._backend.to_host((these.pixels == before.pixels).all(axis=1))
        return same

    def __getitem__(self, frames: Array) -> Signatures:
        """On the host, for a look at a few."""
        signatures = self.on_backend(frames)
        return dataclasses.replace(signatures, pixels=self._backend.to_host(signatures.pixels))

    def pictures(self, frames: Array) -> Array:
        """A stack on the host, in 8-bit levels."""
        return self[frames].pixels.reshape(-1, *self.shape) * np.float32(1 / STEPS_PER_LEVEL)

    def reduced(self, frame: int, pixels: int) -> Array:
        """One picture in 8-bit levels, at no more than about `pixels`."""
        thumbnail = self[np.array([frame])].pixels.reshape(1, *self.shape)
        means = box_means(thumbnail, MEANS_DEPTH, *box_for(*self.shape, pixels))
        picture: Array = means[0] * np.float32(1 / STEPS_PER_LEVEL)
        return picture

    def on_backend(self, frames: Array) -> Signatures:
        """Of one frame or more, for `Signatures.correlations`."""
        blocks = np.searchsorted(self._starts, frames, "right") - 1
        places = frames - self._starts[blocks]
        edges = (np.flatnonzero((frames[1:] != frames[:-1] + 1) | (places[1:] == 0)) + 1).tolist()
        read = {block: self._blocks[block].get(f"{self._side} pixels") for block in set(blocks.tolist())}
        runs = [
            self._backend.place(read[blocks[start]][places[start] : places[stop - 1] + 1])
            for start, stop in itertools.pairwise([0, *edges, len(frames)])
        ]
        pixels = array_module(runs[0]).concatenate(runs) if edges else runs[0]
        return Signatures(pixels, self.mean[frames], self.variance[frames], STEPS_PER_LEVEL)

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
        sums, squares = np.concatenate(self._block_sums).T
        return mean_and_variance(sums, squares, math.prod(self.shape), STEPS_PER_LEVEL)

    def _on_host(self, name: str) -> list[Array]:
        arrays = dict(enumerate(block.get(f"{self._side} {name}") for block in self._blocks))
        return list(self._backend.download(arrays).values())


def _sums(pixels: Array) -> Array:
    """Of each row, and of its squares. Both are exact."""
    xp = array_module(pixels)
    squares = xp.square(pixels, dtype=np.uint32)
    sums: Array = xp.stack([pixels.sum(axis=1, dtype=np.int64), squares.sum(axis=1, dtype=np.int64)], axis=1)
    return sums
