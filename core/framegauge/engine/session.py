"""Several PVS against one SRC, which they decode together."""

import functools
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TypeVar

from framegauge.engine import loop
from framegauge.engine.comparison import Comparison
from framegauge.engine.opening import OpenedPair, open_pairs
from framegauge.engine.passes import MeasuringThreads
from framegauge.engine.progress import Progress, side_by_side
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.result import Result
from framegauge.video.inputs import Input
from framegauge.video.tracks.decoding import shared_decodes
from framegauge_gpu import Backend, BackendUnavailableError, with_backend

T = TypeVar("T")

# Each PVS in flight holds a decoder and a few frames, so more than this take turns.
SIDE_BY_SIDE = 4


def compare_inputs(
    src: Input, pvs: Sequence[Input], request: Request, progress: Callable[[float], None] | None = None
) -> list[Result | InputError]:
    """A result for each PVS, or the error that it met. What `progress` raises stops them all."""
    shares = Progress(len(pvs), progress)

    def compare_from(first: int, pool: MeasuringThreads) -> list[Result | InputError]:
        pairs = open_pairs(src, pvs[first : first + SIDE_BY_SIDE], request, tick=shares.tick)
        return _compare_together(pairs, request, pool, lambda index, share: shares.update(first + index, share))

    turns = range(0, len(pvs), SIDE_BY_SIDE)
    return [outcome for first in turns for outcome in with_threads(request, functools.partial(compare_from, first))]


def with_threads(request: Request, work: Callable[[MeasuringThreads], T]) -> T:
    """On the backend that `request` names. `work` may be called again: see `with_backend`."""

    def on(backend: Backend) -> T:
        with closing(MeasuringThreads(request.threads, backend)) as pool:
            return work(pool)

    try:
        return with_backend(request.backend, on)
    except BackendUnavailableError as error:
        raise InputError(str(error)) from error


def _compare_together(
    pairs: Sequence[OpenedPair | InputError],
    request: Request,
    pool: MeasuringThreads,
    progress: Callable[[int, float], None],
) -> list[Result | InputError]:
    opened = {index: pair for index, pair in enumerate(pairs) if isinstance(pair, OpenedPair)}
    shared = shared_decodes([it.pair.src for it in opened.values()], pool.backend, pool.threads)
    comparisons = {
        index: Comparison(pair, request, pool, functools.partial(progress, index), None, len(opened), its_share)
        for (index, pair), its_share in zip(opened.items(), shared, strict=True)
    }

    def compare(index: int) -> Result | InputError:
        outcome: OpenedPair | Result | InputError = pairs[index]
        if isinstance(outcome, OpenedPair):
            try:
                with closing(comparisons[index]) as comparison, pool.backend.active():
                    outcome = loop.run(comparison, comparison.first_plan)
            except InputError as error:
                outcome = error
        progress(index, 1.0)
        return outcome

    def stop(error: BaseException) -> None:
        for comparison in comparisons.values():
            comparison.progress.stop(error)

    return side_by_side([functools.partial(compare, index) for index in range(len(pairs))], stop)
