"""One pass: decode both videos, and feed every reader the rows of its schedule."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from typing import TypeVar

from framegauge.engine.feeder import EndedEarlyError, Feeder
from framegauge.engine.halving import Halving
from framegauge.engine.heap import trim_now_and_then
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Measured, Reader
from framegauge.measure.row_meter import RowMeter
from framegauge.video.comparable import Pair
from framegauge_gpu import Backend

T = TypeVar("T")
U = TypeVar("U")


class Workers:
    """The measuring threads. Kernels release the GIL, so these run side by side."""

    def __init__(self, threads: int, backend: Backend | None = None) -> None:
        self.threads = threads
        backend = backend or Backend()
        self.halving = Halving(backend)
        self._lanes = backend.lanes(threads)
        self._pool = ThreadPoolExecutor(self._lanes, thread_name_prefix="measure")
        self._pool.submit(backend.load)

    def map(self, work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
        """As `in_order`, for work that may be done again if the backend runs out of memory."""
        return self.in_order(lambda item: self.halving.run(lambda: work(item)), items)

    def in_order(self, work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
        """`work` on each item, in order, with few enough in flight that memory stays flat."""
        pending: deque[Future[U]] = deque()
        for item in items:
            pending.append(self._pool.submit(work, item))
            if len(pending) > self._lanes:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class _Group:
    """Readers with the same schedule, which share its batches."""

    def __init__(self, first: Reader, pair: Pair, backend: Backend) -> None:
        self.schedule = first.schedule
        self.readers = [first]
        self._whole = pair.layout
        self._layout = pair.layout.overlap(self.schedule.dx, self.schedule.dy)
        self._backend = backend

    def batches(self, src: Feeder, pvs: Feeder) -> Iterator[Batch]:
        schedule, layout, backend = self.schedule, self._layout, self._backend
        history = max(reader.history for reader in self.readers)
        earlier: deque[Batch] = deque()
        first = 0
        while first < len(schedule):
            rows = slice(first, first + backend.batch_size(layout.width, layout.height))
            src_frames, pvs_frames = [], []
            for src_index, pvs_index in zip(schedule.src[rows], schedule.pvs[rows], strict=True):
                src_frames.append(self._whole.crop_overlap(src.take(src_index), schedule.dx, schedule.dy))
                pvs_frames.append(self._whole.crop_overlap(pvs.take(pvs_index), -schedule.dx, -schedule.dy))
            batch = Batch(first, Pictures(src_frames, layout, backend), Pictures(pvs_frames, layout, backend), earlier)
            first += batch.size
            earlier.append(batch)
            while earlier and first - earlier[0].rows.stop >= history:
                earlier.popleft()
            yield batch

    def measure(self, batch: Batch, halving: Halving) -> list[tuple[Batch, list[Measured]]]:
        return halving.measure(self._measure, batch, max(reader.history for reader in self.readers))

    def _measure(self, batch: Batch) -> list[Measured]:
        """Each reader's numbers, brought to the host together."""
        measured = [reader.measure(batch) for reader in self.readers]
        host = self._backend.download(
            {(index, name): array for index, arrays in enumerate(measured) for name, array in arrays.items()}
        )
        return [{name: host[index, name] for name in arrays} for index, arrays in enumerate(measured)]


def run_pass(
    pair: Pair,
    readers: Sequence[Reader],
    backend: Backend,
    workers: Workers,
    progress: Callable[[float], None],
) -> None:
    """Feed `readers`. Where a video turns out other than its packets promised, `pair.revision` changes."""
    groups: list[_Group] = []
    for reader in readers:
        if twin := next((group for group in groups if group.schedule.same_as(reader.schedule)), None):
            twin.readers.append(reader)
        else:
            groups.append(_Group(reader, pair, backend))
    rows_done, rows = 0, sum(len(group.schedule) for group in groups)
    with closing(pair.src.frames()) as src_frames, closing(pair.pvs.frames()) as pvs_frames:
        src = Feeder(src_frames, [group.schedule.src for group in groups])
        pvs = Feeder(pvs_frames, [group.schedule.pvs for group in groups])
        with suppress(EndedEarlyError):
            batches = _in_pvs_order(groups, src, pvs)
            jobs = workers.in_order(lambda job: (*job, job[0].measure(job[1], workers.halving)), batches)
            for group, batch, parts in jobs:
                for part, measured in parts:
                    for reader, arrays in zip(group.readers, measured, strict=True):
                        reader.collect(part, arrays)
                batch.earlier = ()  # or each batch would keep all before it alive
                trim_now_and_then()
                rows_done += batch.size
                progress(rows_done / rows)
        for meter in readers:
            if isinstance(meter, RowMeter):
                meter.flush()
        if not pair.src.settled:
            src.drain()
        if not pair.pvs.settled:
            pvs.drain()


def _in_pvs_order(groups: Sequence[_Group], src: Feeder, pvs: Feeder) -> Iterator[tuple[_Group, Batch]]:
    """The groups' batches, interleaved so that no group runs ahead and leaves frames to be held."""
    streams = [group.batches(src, pvs) for group in groups]
    due = [(0, index) for index, group in enumerate(groups) if len(group.schedule)]
    while due:
        _, index = heapq.heappop(due)
        group, batch = groups[index], next(streams[index])
        if batch.rows.stop < len(group.schedule):
            heapq.heappush(due, (int(group.schedule.pvs[batch.rows.stop]), index))
        yield group, batch
