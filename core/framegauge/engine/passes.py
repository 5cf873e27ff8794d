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
from framegauge.engine.batching import Batcher, Demand, batchers_for
from framegauge.errors import InputError
from framegauge.measure.batch import Batch
from framegauge.measure.frame_buffer import FrameBuffer
from framegauge.measure.heap import trim_now_and_then
from framegauge.measure.meter import Measured
from framegauge.video.pair import Pair
from framegauge.video.tracks.decoding import Decoding
from framegauge.video.tracks.seeking import SharedDecode
from framegauge.video.tracks.track import Observed
from framegauge_gpu import Array, Backend

T = TypeVar("T")
U = TypeVar("U")


class MeasuringThreads:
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
    """Some rows of a batcher."""

    size: int
    batches: list[tuple[Batch, list[Demand]]]


@dataclass(frozen=True)
class Pass:
    """One of `ranges` at once, in one of `among` comparisons that run side by side."""

    pair: Pair
    pool: MeasuringThreads
    ranges: int = 1
    among: int = 1
    shared: SharedDecode | None = None

    def run(
        self,
        demands: Sequence[Demand],
        progress: Callable[[float], None],
        tracker: Tracker | None = None,
        checked: tuple[range, range] = (range(0), range(0)),
    ) -> tuple[Observed, Observed]:
        """Feed the readers, and say what decoding showed of the SRC and the PVS.

        The `checked` frames of each are decoded even if no reader wants them, and are held against what the packets
        promised. Where that leaves a doubt, the readers were not fed all.
        """
        backend = self.pool.backend
        batchers = batchers_for(demands, self.pair.layout, self.pair.filled_in_layout, backend)
        if not (batchers or any(checked)):
            return Observed(), Observed()
        src_uses, pvs_uses = ([batcher.uses[side] for batcher in batchers] for side in (0, 1))
        looked_at = np.arange(0)
        if tracker and (steered := [batcher.schedule.pvs[batcher.rows] for batcher in batchers if batcher.steered]):
            looked_at, followed = tracker.start(min(it[0] for it in steered), max(it[-1] for it in steered))
            pvs_uses.append(followed)
        wanted = _union(checked[0], looked_at, *src_uses), _union(checked[1], *pvs_uses)
        with closing(self._decoding(0, wanted, checked)) as src, closing(self._decoding(1, wanted, checked)) as pvs:
            spared_bytes = tracker.spared_bytes if tracker else 0
            buffers = (
                FrameBuffer(src.blocks, src_uses, backend, spared_bytes),
                FrameBuffer(pvs.blocks, pvs_uses, backend),
            )
            rows, fed = sum(int(batcher.rows.sum()) for batcher in batchers), 0
            for size in self._fed(_in_pvs_order(batchers, *buffers, tracker)):
                fed += size
                progress(size / rows)
            for demand in demands:
                demand.reader.flush()
            for buffer, numbers, frames in zip(buffers, wanted, checked, strict=True):
                if frames and numbers[-1] < frames.stop:
                    buffer.drain()
                elif frames:  # the rest was wanted only in case of a drop, and another range checks it
                    buffer.held(frames.stop - 1)
        if fed < rows and not (src.observed.in_doubt or pvs.observed.in_doubt):
            raise InputError("a video changed while it was being read")
        return src.observed, pvs.observed

    def _decoding(self, side: int, wanted: Sequence[Array], checked: Sequence[range]) -> Decoding:
        """Each decoder thread holds frames. The SRC may have one decoder for all, and the PVS's share the cores."""
        among = self.ranges * self.among
        threads = math.ceil(self.pool.threads / (among if side else self.ranges))
        track, shared = (self.pair.pvs, None) if side else (self.pair.src, self.shared)
        return Decoding(track, wanted[side], self.pool.backend, threads, among, shared, checking=any(checked))

    def _fed(self, steps: Iterable[_Step]) -> Iterator[int]:
        """The size of each step, once its readers have collected it."""

        def measure(step: _Step) -> tuple[_Step, list[list[Measured]]]:
            return step, [_measure(demands, self.pool.backend, batch) for batch, demands in step.batches]

        for step, results in self.pool.map(measure, steps, self.ranges):
            for (batch, demands), measured in zip(step.batches, results, strict=True):
                for demand, arrays in zip(demands, measured, strict=True):
                    demand.reader.collect(batch, arrays)
                batch.earlier = ()  # or each batch would keep all before it alive
            trim_now_and_then()
            yield step.size


def _measure(demands: Sequence[Demand], backend: Backend, batch: Batch) -> list[Measured]:
    """Each reader's numbers, brought to the host together."""
    if any(demand.host_frames for demand in demands):
        batch.src.fetch_frames()
        batch.pvs.fetch_frames()
    measured = [dict(demand.reader.measure(batch)) for demand in demands]
    leaving = {
        (index, name): array
        for index, demand in enumerate(demands)
        for name, array in measured[index].items()
        if name not in demand.reader.stays_on_backend
    }
    for (index, name), array in backend.download(leaving).items():
        measured[index][name] = array
    batch.src.drop_brief()
    batch.pvs.drop_brief()
    return list(measured)


def _in_pvs_order(
    batchers: Sequence[Batcher], src: FrameBuffer, pvs: FrameBuffer, tracker: Tracker | None
) -> Iterator[_Step]:
    """The batchers' rows, interleaved so that no batcher runs ahead and leaves frames to be held.

    They end early where a video does.
    """
    spans = {batcher: batcher.spans() for batcher in batchers}
    due = {batcher: next(spans[batcher]) for batcher in batchers}
    while due:
        frames = {batcher: int(batcher.schedule.pvs[rows.start]) for batcher, rows in due.items()}
        if tracker and (steered := [batcher for batcher in due if batcher.steered]):
            furthest = max(int(batcher.schedule.pvs[rows.stop - 1]) for batcher, rows in due.items())
            tracker.spare(src, min(frames[batcher] for batcher in steered), furthest)
        batcher = min(frames, key=frames.__getitem__)
        rows = due[batcher]
        if (batches := batcher.batches(rows, src, pvs, tracker)) is None:
            return
        yield _Step(rows.stop - rows.start, batches)
        if following := next(spans[batcher], None):
            due[batcher] = following
        else:
            del due[batcher]


def _union(*numbers: range | Array) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate(numbers).astype(np.int64)))
