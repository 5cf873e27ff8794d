"""One pass: decode both videos, and feed every reader the rows of its schedule."""

import functools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np

from framegauge.engine.feeder import EndedEarlyError, Feeder
from framegauge.engine.feeds import Feed, Group, grouped
from framegauge.engine.halving import Halving
from framegauge.engine.heap import trim_now_and_then
from framegauge.engine.tracker import Tracker
from framegauge.errors import InputError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured, Reader
from framegauge.measure.row_meter import RowMeter
from framegauge.video.comparable import Pair
from framegauge_gpu import Array, Backend

T = TypeVar("T")
U = TypeVar("U")


class Workers:
    """The measuring threads. Kernels release the GIL, so these run side by side."""

    def __init__(self, threads: int, backend: Backend | None = None) -> None:
        self.threads = threads
        backend = backend or Backend()
        self.halving = Halving(backend)
        lanes = backend.lanes(threads)
        self._in_flight = lanes + backend.batches_waiting
        self._pool = ThreadPoolExecutor(lanes, thread_name_prefix="measure")
        self._pool.submit(backend.load)

    def map(self, work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
        """As `in_order`, for work that may be done again if the backend runs out of memory."""
        return self.in_order(lambda item: self.halving.run(lambda: work(item)), items)

    def in_order(self, work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
        """`work` on each item, in order, with few enough in flight that memory stays flat."""
        pending: deque[Future[U]] = deque()
        for item in items:
            pending.append(self._pool.submit(work, item))
            if len(pending) >= self._in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def run_pass(
    pair: Pair,
    feeds: Sequence[Feed],
    backend: Backend,
    workers: Workers,
    progress: Callable[[float], None],
    tracker: Tracker | None = None,
    checked: tuple[range, range] = (range(0), range(0)),
) -> None:
    """Feed the readers. The `checked` SRC and PVS frames are decoded even if no reader wants them.

    Where a video turns out other than its packets promised, `pair.revision` changes.
    """
    groups = grouped(feeds, pair.layout, backend)
    src_uses, pvs_uses = ([group.uses[side] for group in groups] for side in (0, 1))
    looked_at = np.arange(0)
    if tracker and (steered := [group.schedule.pvs[group.rows] for group in groups if group.steered]):
        looked_at, followed = tracker.start(min(it[0] for it in steered), max(it[-1] for it in steered))
        pvs_uses.append(followed)
    with (
        closing(pair.src.frames(_union(checked[0], looked_at, *src_uses))) as src_frames,
        closing(pair.pvs.frames(_union(checked[1], *pvs_uses))) as pvs_frames,
    ):
        src, pvs = Feeder(src_frames, src_uses), Feeder(pvs_frames, pvs_uses)
        revision, ended_early = pair.revision, False
        try:
            steps = _in_pvs_order(groups, src, pvs, tracker)
            _feed(steps, sum(int(group.rows.sum()) for group in groups), backend, workers, progress)
        except EndedEarlyError:
            ended_early = True
        for feed in feeds:
            if isinstance(feed.reader, RowMeter):
                feed.reader.flush()
        for track, feeder in ((pair.src, src), (pair.pvs, pvs)):
            if not track.settled:
                feeder.drain()
    if ended_early and pair.revision == revision:
        raise InputError("a video changed while it was being read")


class _Step(NamedTuple):
    """Some rows of a group."""

    size: int
    history: int
    batches: list[tuple[Batch, list[Reader]]]


def _feed(
    steps: Iterable[_Step], rows: int, backend: Backend, workers: Workers, progress: Callable[[float], None]
) -> None:
    def measure(step: _Step) -> tuple[_Step, list[list[tuple[Batch, list[Measured]]]]]:
        each = ((functools.partial(_measure, readers, backend), batch) for batch, readers in step.batches)
        return step, [workers.halving.measure(work, batch, step.history) for work, batch in each]

    rows_done = 0
    for step, results in workers.in_order(measure, steps):
        for (batch, readers), parts in zip(step.batches, results, strict=True):
            for part, measured in parts:
                for reader, arrays in zip(readers, measured, strict=True):
                    reader.collect(part, arrays)
            batch.earlier = ()  # or each batch would keep all before it alive
        trim_now_and_then()
        rows_done += step.size
        progress(rows_done / rows)


def _measure(readers: Sequence[Reader], backend: Backend, batch: Batch) -> list[Measured]:
    """Each reader's numbers, brought to the host together."""
    measured = [reader.measure(batch) for reader in readers]
    host = backend.download(
        {(index, name): array for index, arrays in enumerate(measured) for name, array in arrays.items()}
    )
    batch.release(only_brief=True)
    return [{name: host[index, name] for name in arrays} for index, arrays in enumerate(measured)]


def _in_pvs_order(groups: Sequence[Group], src: Feeder, pvs: Feeder, tracker: Tracker | None) -> Iterator[_Step]:
    """The groups' rows, interleaved so that no group runs ahead and leaves frames to be held."""
    spans = {group: group.spans() for group in groups}
    due = {group: next(spans[group]) for group in groups}
    while due:
        frames = {group: int(group.schedule.pvs[rows.start]) for group, rows in due.items()}
        if tracker and (steered := [group for group in due if group.steered]):
            furthest = max(int(group.schedule.pvs[rows.stop - 1]) for group, rows in due.items())
            tracker.spare(src, min(frames[group] for group in steered), furthest)
        group = min(frames, key=frames.__getitem__)
        rows = due[group]
        yield _Step(rows.stop - rows.start, group.history, group.batches(rows, src, pvs, tracker))
        if following := next(spans[group], None):
            due[group] = following
        else:
            del due[group]


def _union(*numbers: range | Array) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate(numbers).astype(np.int64)))
