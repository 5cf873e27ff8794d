"""Several PVS against one SRC, which they decode together."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from framegauge.engine.comparison import Comparison
from framegauge.engine.passes import Workers
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.result import Result
from framegauge.video.comparable import Findings, Pair, open_pairs
from framegauge.video.inputs import Input
from framegauge.video.placements import Framing
from framegauge.video.track import share_first_decode
from framegauge_gpu import Backend, BackendUnavailableError, get_backend

# Each PVS in flight holds a decoder and a few frames, so more than this take turns.
SIDE_BY_SIDE = 4


class _StoppedError(Exception):
    """Another comparison of the session failed, or the user interrupted it."""


class _Progress:
    """The mean of the comparisons' progress. Also where they learn to stop."""

    def __init__(self, count: int, report: Callable[[float], None] | None) -> None:
        self._shares = [0.0] * count
        self._report = report
        self._lock = threading.Lock()
        self.stopped = False

    def update(self, index: int, share: float) -> None:
        if self.stopped:
            raise _StoppedError
        with self._lock:
            self._shares[index] = share
            if self._report is not None:
                self._report(sum(self._shares) / len(self._shares))


def compare_inputs(
    src: Input, pvs: Sequence[Input], request: Request, progress: Callable[[float], None] | None = None
) -> list[Result | InputError]:
    """A result for each PVS, or the error that it met. What `progress` raises stops them all."""
    backend = backend_for(request)
    tracker = _Progress(len(pvs), progress)
    outcomes: list[Result | InputError] = []
    with closing(Workers(request.threads, backend)) as workers:
        for first in range(0, len(pvs), SIDE_BY_SIDE):
            pairs = open_requested(src, pvs[first : first + SIDE_BY_SIDE], request)
            outcomes += _compare_together(pairs, first, request, backend, workers, tracker)
    return outcomes


def backend_for(request: Request) -> Backend:
    try:
        return get_backend(request.backend)
    except BackendUnavailableError as error:
        raise InputError(str(error)) from error


def open_requested(
    src: Input, pvs: Sequence[Input], request: Request, framing: Framing | None = None, findings: Findings | None = None
) -> list[Pair | InputError]:
    """`open_pairs`, as `request` asks."""
    return open_pairs(
        src,
        pvs,
        raw=request.raw,
        limits=request.limits,
        max_frames=request.max_frames,
        threads=request.threads,
        find_bars=request.align in ("auto", "native"),
        film_grain=request.options["film_grain"] != "off",
        start=request.start,
        duration=request.duration,
        framing=framing,
        findings=findings,
    )


def _compare_together(
    pairs: Sequence[Pair | InputError],
    first: int,
    request: Request,
    backend: Backend,
    workers: Workers,
    tracker: _Progress,
) -> list[Result | InputError]:
    def compare(index: int, pair: Pair | InputError) -> Result | InputError:
        outcome: Result | InputError
        if isinstance(pair, InputError):
            outcome = pair
        else:
            try:
                with closing(pair.src), backend.active():
                    outcome = Comparison(pair, request, backend, workers, lambda s: tracker.update(index, s)).run()
            except InputError as error:
                outcome = error
        tracker.update(index, 1.0)
        return outcome

    if len(pairs) == 1:
        return [compare(first, pairs[0])]
    share_first_decode([pair.src for pair in pairs if isinstance(pair, Pair)])
    with ThreadPoolExecutor(len(pairs), thread_name_prefix="compare") as lanes:
        try:
            return list(lanes.map(compare, range(first, first + len(pairs)), pairs))
        except BaseException:
            tracker.stopped = True
            raise
