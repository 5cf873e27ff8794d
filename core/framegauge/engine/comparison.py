"""One PVS against its SRC: align and measure in one pass, and measure again only the pairs that turn out wrong."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TypeVar

import numpy as np

from framegauge.align.aligner import Aligner, make_aligner
from framegauge.align.notices import length_notices
from framegauge.engine import stretch
from framegauge.engine.feeds import Feed
from framegauge.engine.identity import IdentityReader
from framegauge.engine.measurements import Measurements
from framegauge.engine.meters import Meters
from framegauge.engine.outcomes import build_result
from framegauge.engine.passes import Workers, run_pass
from framegauge.engine.request import Request
from framegauge.engine.tracker import Tracker
from framegauge.errors import NoMatchError
from framegauge.measure.meter import Context, Meter, Reader
from framegauge.measure.pairing import Pairing
from framegauge.result import Result
from framegauge.video.comparable import Pair
from framegauge_gpu import Array, Backend

T = TypeVar("T")

# A pass cannot know whether another will follow, so each takes this share of the progress that is left.
PASS_SHARE = 0.9


class StartAgainError(Exception):
    """A video is other than its packets promised, or the pictures lie elsewhere than was thought."""


class Comparison:
    def __init__(
        self,
        pair: Pair,
        request: Request,
        backend: Backend,
        workers: Workers,
        progress: Callable[[float], None],
    ) -> None:
        self._pair = pair
        self._request = request
        self._backend = backend
        self._workers = workers
        self._progress = progress
        self._done = 0.0
        self._open = ExitStack()
        self._measurements = Measurements()
        self._src_clip: slice | None = None
        """What a stretch of the PVS shows of the SRC, once the pictures have been searched for it."""

    def run(self) -> Result:
        return self._until_done(self._attempt)

    def _until_done(self, attempt: Callable[[], T]) -> T:
        while True:
            try:
                with self._open:
                    self._clip()
                    return attempt()
            except StartAgainError:
                continue

    def _attempt(self) -> Result:
        aligner, identity = self._aligner()
        first = self._first_pass(aligner.guess, [*aligner.readers, *identity])
        pairing = self._conclude(aligner, first)
        done = first.standing(pairing) if first else {}
        if first:
            first.save(but=done)
        return self._complete(pairing, done, identity[0].all_equal if identity else None)

    def _clip(self) -> None:
        pair = self._pair
        pair.settle()
        pair.clip(stretch.WHOLE, stretch.WHOLE)
        if (pvs := stretch.pvs_clip(pair, self._request)) != stretch.WHOLE:
            pair.clip(self._src_clip or stretch.expected_src_clip(self._unaligned(), pvs), pvs)

    def _aligner(self) -> tuple[Aligner, list[IdentityReader]]:
        """Also a reader that tells whether the videos are identical, if they may be."""
        aligner = make_aligner(self._unaligned())
        context = self._context(self._pair, aligner.guess)
        return aligner, [IdentityReader(context)] if aligner.guess.frame_for_frame else []

    def _first_pass(
        self, guess: Pairing, readers: Sequence[Reader], *, measuring: bool = True, part: range | None = None
    ) -> Meters | None:
        """Gather the aligner's evidence and measure meanwhile, in all PVS frames or in `part`."""
        pair = self._pair
        frames = range(len(pair.pvs.times)) if part is None else part
        feeds = [Feed(reader, _rows_of(frames, reader)) for reader in readers]
        meters = tracker = None
        # Native registration and the exhaustive search cost too much to risk doing twice.
        if measuring and self._request.align in ("auto", "none"):
            tracker = Tracker(guess, pair.layout) if self._request.align != "none" else None
            meters = self._meters(tracker.pairing if tracker else guess, only_split=part is not None)
            feeds += meters.feeds(pair, part, steered=tracker is not None)
        self._run(pair, feeds, tracker, (_src_frames_beside(frames, guess), frames))
        return meters

    def _conclude(self, aligner: Aligner, first: Meters | None) -> Pairing:
        """The aligner's pairing, once the pictures are known to be clipped and framed as well as they can be."""
        try:
            pairing = aligner.conclude()
        except NoMatchError:
            self._find_src_clip(first)
            self._register(aligner.guess)
            raise
        if not pairing.measures_as(dataclasses.replace(aligner.guess, dx=pairing.dx, dy=pairing.dy)):
            self._find_src_clip(first)
        elif aligner.unconfirmed:
            self._find_src_clip(first, aligner.error)
        if pairing.seems_misplaced:
            self._register(pairing)
        return stretch.doubted(pairing, self._pair) if aligner.unconfirmed else pairing

    def _find_src_clip(self, first: Meters | None, error: float = math.inf) -> None:
        """A stretch that is not seen to be in step may show SRC frames outside the clip that was expected."""

        def surveyed() -> Aligner:
            aligner = make_aligner(dataclasses.replace(self._unaligned(), align="auto"))
            self._run(pair, [Feed(reader) for reader in aligner.readers])
            return aligner

        pair = self._pair
        if pair.pvs.clip != stretch.WHOLE and self._src_clip is None:
            self._src_clip = stretch.find_src_clip(pair, surveyed, error, constant=self._request.align == "constant")
            if self._src_clip != pair.src.clip:
                if first:
                    first.save()
                raise StartAgainError

    def _register(self, pairing: Pairing) -> None:
        before, shift = self._pair, (pairing.dx, pairing.dy)
        if not before.framing.registered:
            self._pair = before.registered(shift)
            if not self._pair.framing.crops_as(before.framing) or self._pair.framing.shift != shift:
                self._start_afresh()

    def _start_afresh(self) -> None:
        self._measurements, self._src_clip = Measurements(), None
        raise StartAgainError

    def _complete(self, pairing: Pairing, done: Mapping[str, Meter], all_equal: bool | None) -> Result:
        """Measure what is lacking under the final pairing, and pool."""
        pair, meters = self._pair, self._meters(pairing, done=done)
        identity = IdentityReader(self._context(pair, pairing))
        unknown = all_equal is None and pairing.frame_for_frame
        self._measure(meters, None, [Feed(identity)] if unknown else [])
        metrics, notices = meters.finish(len(pairing.matched))
        if self._request.align == "none" and len(pair.src.times) == len(pair.pvs.times):  # which a stretch would hide
            notices = length_notices(pair.src.whole_length, pair.pvs.whole_length) + notices
        equal = identity.all_equal if unknown else bool(all_equal)
        told = stretch.events_in_files(pairing, pair)
        result = build_result(pair, self._request.align, told, self._backend.name, equal, metrics)
        return stretch.result_in_files(dataclasses.replace(result, warnings=result.warnings + notices), pair)

    def _measure(self, meters: Meters, part: range | None, others: Sequence[Feed] = ()) -> None:
        self._run(self._pair, [*meters.feeds(self._pair, part), *others])
        if full_range := self._pair.full_range_twin:
            self._run(full_range, meters.feeds(full_range, part))

    def _meters(self, pairing: Pairing, *, done: Mapping[str, Meter] | None = None, only_split: bool = False) -> Meters:
        meters = Meters(
            self._request,
            self._pair,
            pairing,
            self._context,
            self._measurements,
            done=done,
            only_split=only_split,
        )
        return self._open.enter_context(closing(meters))

    def _unaligned(self) -> Context:
        pairing, (dx, dy) = (
            Pairing.by_position(len(self._pair.src.times), len(self._pair.pvs.times)),
            self._pair.framing.shift,
        )
        return self._context(self._pair, dataclasses.replace(pairing, dx=dx, dy=dy))

    def _context(self, pair: Pair, pairing: Pairing) -> Context:
        return Context(
            backend=self._backend,
            whole_layout=pair.layout,
            src_fps=pair.src.fps,
            pvs_fps=pair.pvs.fps,
            src_times=pair.src.times,
            pvs_times=pair.pvs.times,
            align=self._request.align,
            pairing=pairing,
            threads=self._workers.threads,
            map=self._workers.map,
            run=lambda readers: self._run(pair, [Feed(reader) for reader in readers]),
            pvs_recipe=pair.pvs.recipe,
            shift_is_known=pair.framing.registered and pair.framing.confirmed,
            own_threads=pair.own_threads,
            options=self._request.options,
        )

    def _run(
        self,
        pair: Pair,
        feeds: Sequence[Feed],
        tracker: Tracker | None = None,
        checked: tuple[range, range] = (range(0), range(0)),
    ) -> None:
        if not (any(checked) or any(feed.rows.any() for feed in feeds)):
            return
        start, span, revision = self._done, (1 - self._done) * PASS_SHARE, pair.revision
        run_pass(
            pair, feeds, self._backend, self._workers, lambda it: self._progress(start + span * it), tracker, checked
        )
        self._done = start + span
        if pair.revision != revision:
            self._start_afresh()


def _rows_of(pvs_frames: range, reader: Reader) -> Array:
    """Flags the reader's rows for these frames, and the history that they need."""
    first, stop = reader.schedule.pvs.searchsorted([pvs_frames.start, pvs_frames.stop])
    rows = np.arange(len(reader.schedule))
    flags: Array = (rows >= first - reader.history) & (rows < stop) & (first < stop)
    return flags


def _src_frames_beside(pvs_frames: range, guess: Pairing) -> range:
    """Such that the ranges of PVS frames that make up the PVS give ranges that make up the SRC."""
    shown = guess.frames()

    def edge(frame: int) -> int:
        row = int(shown.pvs.searchsorted(frame))
        return 0 if frame == 0 else int(shown.src[row]) if row < len(shown) else guess.src_frames

    return range(edge(pvs_frames.start), edge(pvs_frames.stop))
