"""Makes the batches of a pass: readers that are due the same frames get the same batch."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from framegauge.align.runs import runs
from framegauge.engine.feeder import Feeder
from framegauge.engine.tracker import Tracker
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Reader
from framegauge.measure.pairing import NO_FRAME
from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array, Backend


class Feed:
    """What a pass is to feed one reader: at least these `rows` of its schedule, or else all."""

    def __init__(self, reader: Reader, rows: Array | None = None, *, steered: bool = False) -> None:
        self.reader = reader
        self.rows = np.ones(len(reader.schedule), bool) if rows is None else rows
        self.steered = steered
        """Whether the tracker chooses the SRC frames."""
        self.src = np.full(len(reader.schedule), NO_FRAME)
        """The SRC frame that each row was fed."""


@dataclass
class _Lane:
    """Feeds whose SRC frames are chosen alike, and their latest batches with the SRC frames of each."""

    feeds: list[Feed]
    earlier: deque[tuple[Batch, list[int]]] = field(default_factory=deque)


class Group:
    """Feeds with the same schedule."""

    def __init__(self, feeds: Sequence[Feed], whole: Layout, backend: Backend) -> None:
        self.schedule = schedule = feeds[0].reader.schedule
        self.history = max(feed.reader.history for feed in feeds)
        self._whole, self._layout, self._backend = whole, whole.overlap(schedule.dx, schedule.dy), backend
        kinds = [(feed.steered, feed.steered and feed.reader.schedule.advancing) for feed in feeds]
        # The meters go before the aligner, since their kernels can fetch the pictures while they compute.
        order = sorted(set(kinds), reverse=True)
        self._lanes = [_Lane([f for f, its in zip(feeds, kinds, strict=True) if its == kind]) for kind in order]
        self.rows = np.logical_or.reduce([feed.rows for feed in feeds])
        self.steered = any(feed.steered for feed in feeds)
        self._fixed = not all(feed.steered for feed in feeds)

    @property
    def batch_size(self) -> int:
        return self._backend.batch_size(self._layout.width, self._layout.height)

    @property
    def uses(self) -> tuple[Array, Array]:
        """The SRC frames and the PVS frames that it will take."""
        return self.schedule.src[self.rows & self._fixed], self.schedule.pvs[self.rows]

    def spans(self) -> Iterator[slice]:
        for first, stop in runs(self.rows):
            while first < stop:
                yield (rows := slice(first, min(first + self.batch_size, stop)))
                first = rows.stop

    def batches(
        self, rows: slice, src: Feeder, pvs: Feeder, tracker: Tracker | None
    ) -> list[tuple[Batch, list[Reader]]]:
        """One for each set of SRC frames that its readers are to see on these rows."""
        schedule, made = self.schedule, dict[tuple[int, ...], tuple[Batch, list[Reader]]]()
        pvs_frames = [pvs.take(index) for index in schedule.pvs[rows].tolist()]
        taken = {index: src.take(index) for index in schedule.src[rows].tolist()} if self._fixed else {}
        for lane in self._lanes:
            feeds = [feed for feed in lane.feeds if np.count_nonzero(feed.rows[rows])]
            if not feeds:
                continue
            chosen: Array | None = schedule.src[rows]
            if tracker and feeds[0].steered:
                chosen = tracker.steer(feeds[0].reader.schedule, rows, src, pvs)
            numbers = [] if chosen is None else chosen.tolist()
            src_frames = [frame for index in numbers if (frame := taken.get(index) or src.peek(index))]
            if len(src_frames) < len(pvs_frames):
                continue
            if lane.earlier and lane.earlier[-1][0].rows.stop != rows.start:
                lane.earlier.clear()
            key = (*(index for _, indexes in lane.earlier for index in indexes), *numbers)
            if key not in made:
                pictures = self._pictures(src_frames, 1), self._pictures(pvs_frames, -1)
                made[key] = Batch(rows.start, *pictures, [batch for batch, _ in lane.earlier]), []
            batch, readers = made[key]
            for feed in feeds:
                feed.src[rows] = numbers
                readers.append(feed.reader)
            lane.earlier.append((batch, numbers))
            while lane.earlier and rows.stop - lane.earlier[0][0].rows.stop >= self.history:
                lane.earlier.popleft()
        return list(made.values())

    def _pictures(self, frames: Sequence[Frame], sign: int) -> Pictures:
        dx, dy = sign * self.schedule.dx, sign * self.schedule.dy
        return Pictures([self._whole.crop_overlap(frame, dx, dy) for frame in frames], self._layout, self._backend)


def grouped(feeds: Sequence[Feed], whole: Layout, backend: Backend) -> list[Group]:
    alike: list[list[Feed]] = []
    for feed in (feed for feed in feeds if feed.rows.any()):
        if twins := next((it for it in alike if it[0].reader.schedule.same_as(feed.reader.schedule)), None):
            twins.append(feed)
        else:
            alike.append([feed])
    return [Group(twins, whole, backend) for twins in alike]
