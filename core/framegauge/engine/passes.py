"""One pass: decode both videos, and feed every reader the rows of its schedule."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from framegauge.align.time.tracker import Tracker
from framegauge.engine.feeder import Feeder
from framegauge.engine.feeds import Feed, Group, grouped
from framegauge.engine.heap import trim_now_and_then
from framegauge.errors import InputError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured
from framegauge.video.comparable import Pair
from framegauge.video.decoding import Decoding
from framegauge.video.seeking import SharedDecode
from framegauge.video.track import Observed
from framegauge_gpu import Array, Backend

T = TypeVar("T")
U = TypeVar("U")


class Workers:
    """The measuring threads. Kernels release the GIL, so these run side by side."""

    def __init__(self, threads: int, backend: Backend) -> None:
        self.threads = threads
        self.backend = backend
        backend.fit_batches_to(threads)
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="measure")
        self._pool.submit(backend.load)

    def map(self, work: Callable[[T], U], items: Iterable[T], ranges: int = 1) -> Iterator[U]:
        """`work` on each item, in order, with few enough in flight that memory stays flat when `ranges` do so."""
        in_flight = self.backend.lanes(math.ceil(self.threads / ranges)) + self.backend.batches_waiting
        pending: deque[Future[U]] = deque()
        for item in items:
            pending.append(self._pool.submit(self._on_backend, work, item))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _on_backend(self, work: Callable[[T], U], item: T) -> U:
        with self.backend.active():
            return work(item)


class _Step(NamedTuple):
    """Some rows of a group."""

    size: int
    batches: list[tuple[Batch, list[Feed]]]


@dataclass(frozen=True)
class Pass:
    """One of `ranges` at once, in one of `among` comparisons that run side by side."""

    pair: Pair
    workers: Workers
    ranges: int = 1
    among: int = 1
    shared: SharedDecode | None = None

    def run(
        self,
        feeds: Sequence[Feed],
        progress: Callable[[float], None],
        tracker: Tracker | None = None,
        checked: tuple[range, range] = (range(0), range(0)),
    ) -> tuple[Observed, Observed]:
        """Feed the readers, and say what decoding showed of the SRC and the PVS.

        The `checked` frames of each are decoded even if no reader wants them, and are held against what the packets
        promised. Where that leaves a doubt, the readers were not fed all.
        """
        backend = self.workers.backend
        groups = grouped(feeds, self.pair.layout, self.pair.filled_in_layout, backend)
        if not (groups or any(checked)):
            return Observed(), Observed()
        src_uses, pvs_uses = ([group.uses[side] for group in groups] for side in (0, 1))
        looked_at = np.arange(0)
        if tracker and (steered := [group.schedule.pvs[group.rows] for group in groups if group.steered]):
            looked_at, followed = tracker.start(min(it[0] for it in steered), max(it[-1] for it in steered))
            pvs_uses.append(followed)
        wanted = _union(checked[0], looked_at, *src_uses), _union(checked[1], *pvs_uses)
        with closing(self._decoding(0, wanted, checked)) as src, closing(self._decoding(1, wanted, checked)) as pvs:
            spared_bytes = tracker.spared_bytes if tracker else 0
            feeders = Feeder(src.blocks, src_uses, backend, spared_bytes), Feeder(pvs.blocks, pvs_uses, backend)
            rows, fed = sum(int(group.rows.sum()) for group in groups), 0
            for size in self._fed(_in_pvs_order(groups, *feeders, tracker)):
                fed += size
                progress(size / rows)
            for feed in feeds:
                feed.reader.flush()
            for feeder, numbers, frames in zip(feeders, wanted, checked, strict=True):
                if frames and numbers[-1] < frames.stop:
                    feeder.drain()
                elif frames:  # the rest was wanted only in case of a drop, and another range checks it
                    feeder.held(frames.stop - 1)
        if fed < rows and not (src.observed.in_doubt or pvs.observed.in_doubt):
            raise InputError("a video changed while it was being read")
        return src.observed, pvs.observed

    def _decoding(self, side: int, wanted: Sequence[Array], checked: Sequence[range]) -> Decoding:
        """Each decoder thread holds frames. The SRC may have one decoder for all, and the PVS's share the cores."""
        among = self.ranges * self.among
        threads = math.ceil(self.workers.threads / (among if side else self.ranges))
        track, shared = (self.pair.pvs, None) if side else (self.pair.src, self.shared)
        return Decoding(track, wanted[side], self.workers.backend, threads, among, shared, checking=any(checked))

    def _fed(self, steps: Iterable[_Step]) -> Iterator[int]:
        """The size of each step, once its readers have collected it."""

        def measure(step: _Step) -> tuple[_Step, list[list[Measured]]]:
            return step, [_measure(feeds, self.workers.backend, batch) for batch, feeds in step.batches]

        for step, results in self.workers.map(measure, steps, self.ranges):
            for (batch, feeds), measured in zip(step.batches, results, strict=True):
                for feed, arrays in zip(feeds, measured, strict=True):
                    feed.reader.collect(batch, arrays)
                batch.earlier = ()  # or each batch would keep all before it alive
            trim_now_and_then()
            yield step.size


def _measure(feeds: Sequence[Feed], backend: Backend, batch: Batch) -> list[Measured]:
    """Each reader's numbers, brought to the host together."""
    if any(feed.host_frames for feed in feeds):
        batch.src.fetch_frames()
        batch.pvs.fetch_frames()
    measured = [dict(feed.reader.measure(batch)) for feed in feeds]
    leaving = {
        (index, name): array
        for index, feed in enumerate(feeds)
        for name, array in measured[index].items()
        if name not in feed.reader.stays_on_backend
    }
    for (index, name), array in backend.download(leaving).items():
        measured[index][name] = array
    batch.src.drop_brief()
    batch.pvs.drop_brief()
    return list(measured)


def _in_pvs_order(groups: Sequence[Group], src: Feeder, pvs: Feeder, tracker: Tracker | None) -> Iterator[_Step]:
    """The groups' rows, interleaved so that no group runs ahead and leaves frames to be held.

    They end early where a video does.
    """
    spans = {group: group.spans() for group in groups}
    due = {group: next(spans[group]) for group in groups}
    while due:
        frames = {group: int(group.schedule.pvs[rows.start]) for group, rows in due.items()}
        if tracker and (steered := [group for group in due if group.steered]):
            furthest = max(int(group.schedule.pvs[rows.stop - 1]) for group, rows in due.items())
            tracker.spare(src, min(frames[group] for group in steered), furthest)
        group = min(frames, key=frames.__getitem__)
        rows = due[group]
        if (batches := group.batches(rows, src, pvs, tracker)) is None:
            return
        yield _Step(rows.stop - rows.start, batches)
        if following := next(spans[group], None):
            due[group] = following
        else:
            del due[group]


def _union(*numbers: range | Array) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate(numbers).astype(np.int64)))
