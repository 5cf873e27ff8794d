"""Makes the batches of a pass: readers that are due the same frames get the same batch."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from framegauge.align.time.tracker import Tracker
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.frame_buffer import FrameBuffer
from framegauge.measure.meter import Reader
from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.patches import patches_of
from framegauge.measure.records import RecordingReader
from framegauge.measure.runs import runs
from framegauge.video.frames import Frames, Layout
from framegauge.video.ignored import Areas
from framegauge_gpu import Array, Backend


class Demand:
    """What a pass is to feed one reader: at least these `rows` of its schedule, or else all."""

    def __init__(
        self, reader: Reader, rows: Array | None = None, *, steered: bool = False, host_frames: bool = False
    ) -> None:
        self.reader = reader
        self.rows = np.ones(len(reader.schedule), bool) if rows is None else rows
        self.steered = steered
        """Whether the tracker chooses the SRC frames."""
        self.host_frames = host_frames
        self.own = range(len(reader.schedule))
        """It is asked to measure no other rows, though it sees them as history."""
        self.src = np.full(len(reader.schedule), NO_FRAME)
        """The SRC frame that each row was fed."""

    @classmethod
    def of_range(cls, reader: RecordingReader, pvs_frames: range) -> "Demand":
        own = range(*reader.schedule.pvs.searchsorted([pvs_frames.start, pvs_frames.stop]).tolist())
        demand = cls(reader, np.zeros(len(reader.schedule), bool))
        demand.rows[max(own.start - reader.history, 0) : own.stop], demand.own = bool(own), own
        return demand


@dataclass
class _Lane:
    """Demands whose SRC frames are chosen alike, and their latest batches with the SRC frames of each."""

    demands: list[Demand]
    earlier: deque[tuple[Batch, list[int]]] = field(default_factory=deque)


class Batcher:
    """Demands with the same schedule."""

    def __init__(self, demands: Sequence[Demand], whole: Layout, ignored: Areas, backend: Backend) -> None:
        self.schedule = schedule = demands[0].reader.schedule
        self._history = max(demand.reader.history for demand in demands)
        self._whole, self._layout, self._backend = whole, whole.overlap(schedule.dx, schedule.dy), backend
        dx, dy = demands[0].reader.picture_shift
        in_pvs = tuple(replace(area, x=area.x - dx + schedule.dx, y=area.y - dy + schedule.dy) for area in ignored)
        self._patches = [patches_of(areas, whole, schedule.dx, schedule.dy) for areas in (ignored, in_pvs)]
        self._edges = {edge for demand in demands for edge in (demand.own.start, demand.own.stop)}
        kinds = [(demand.steered, demand.steered and demand.reader.schedule.advancing) for demand in demands]
        # The meters go before the aligner, since their kernels can fetch the pictures while they compute.
        order = sorted(set(kinds), reverse=True)
        self._lanes = [_Lane([it for it, its in zip(demands, kinds, strict=True) if its == kind]) for kind in order]
        self.rows = np.logical_or.reduce([demand.rows for demand in demands])
        self.steered = any(demand.steered for demand in demands)
        self._fixed = not all(demand.steered for demand in demands)

    @property
    def uses(self) -> tuple[Array, Array]:
        """The SRC frames and the PVS frames that it will take."""
        return self.schedule.src[self.rows & self._fixed], self.schedule.pvs[self.rows]

    def spans(self) -> Iterator[slice]:
        """The rows of each batch. Where there is a row for each PVS frame, they are cut as the blocks are."""
        size = self._backend.batch_size(self._whole.width, self._whole.height)
        for first, stop in runs(self.rows):
            regular = range(first + -(first + int(self.schedule.pvs[0])) % size, stop, size)
            edges = sorted({first, *regular, *(edge for edge in self._edges if first < edge < stop), stop})
            yield from itertools.starmap(slice, itertools.pairwise(edges))

    def batches(
        self, rows: slice, src: FrameBuffer, pvs: FrameBuffer, tracker: Tracker | None
    ) -> list[tuple[Batch, list[Demand]]] | None:
        """One for each set of SRC frames that its readers are to see on these rows. None past a video's end."""
        made: dict[tuple[int, ...], tuple[Batch, list[Demand]]] = {}
        pvs_numbers, fixed = self.schedule.pvs[rows].tolist(), self.schedule.src[rows].tolist()
        if (pvs_frames := pvs.get(pvs_numbers)) is None or (self._fixed and not src.has(fixed)):
            return None
        for lane in self._lanes:
            if not (demands := [demand for demand in lane.demands if np.count_nonzero(demand.rows[rows])]):
                continue
            numbers = (
                tracker.steer(demands[0].reader.schedule, rows, src, pvs) if tracker and demands[0].steered else fixed
            )
            if numbers is None:
                continue
            if lane.earlier and lane.earlier[-1][0].rows.stop != rows.start:
                lane.earlier.clear()
            key = tuple(itertools.chain(*(indexes for _, indexes in lane.earlier), numbers))
            if key not in made:
                if (src_frames := src.get(numbers)) is None:
                    continue
                pictures = self._pictures(src_frames, 1), self._pictures(pvs_frames, -1)
                made[key] = Batch(rows.start, *pictures, [batch for batch, _ in lane.earlier]), []
            batch, measuring = made[key]
            for demand in (demand for demand in demands if rows.start in demand.own):
                demand.src[rows] = numbers
                measuring.append(demand)
            lane.earlier.append((batch, numbers))
            while lane.earlier and rows.stop - lane.earlier[0][0].rows.stop >= self._history:
                lane.earlier.popleft()
        pvs.used(pvs_numbers)
        src.used(fixed if self._fixed else ())
        return list(made.values())

    def _pictures(self, pieces: Sequence[Frames], sign: int) -> Pictures:
        dx, dy = sign * self.schedule.dx, sign * self.schedule.dy
        overlaps = [self._whole.crop_overlap(piece, dx, dy) for piece in pieces]
        return Pictures(overlaps, self._layout, self._backend, self._patches[sign < 0])


def batchers_for(demands: Sequence[Demand], whole: Layout, ignored: Areas, backend: Backend) -> list[Batcher]:
    alike: list[list[Demand]] = []
    for demand in (demand for demand in demands if demand.rows.any()):
        if group := next((it for it in alike if _see_alike(it[0].reader, demand.reader)), None):
            group.append(demand)
        else:
            alike.append([demand])
    return [Batcher(group, whole, ignored, backend) for group in alike]


def _see_alike(one: Reader, other: Reader) -> bool:
    return one.schedule.same_as(other.schedule) and one.picture_shift == other.picture_shift
