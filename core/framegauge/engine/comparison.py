"""One PVS against its SRC: align, measure, and measure again only if the first guess was wrong."""

import dataclasses
import weakref
from collections.abc import Callable, Sequence

from framegauge.align.aligner import Aligner, make_aligner
from framegauge.engine.identity import IdentityReader
from framegauge.engine.outcomes import build_result, metric_result
from framegauge.engine.passes import Workers, run_pass
from framegauge.engine.request import Request
from framegauge.errors import InputError, NoMatchError, NotApplicableError
from framegauge.measure.meter import Context, Meter, Reader
from framegauge.measure.pairing import Pairing
from framegauge.registry import Choice
from framegauge.result import Notice, Result
from framegauge.video.comparable import Pair
from framegauge_gpu import Backend

# A pass cannot know whether another will follow, so each takes this share of the progress that is left.
PASS_SHARE = 0.9


class _VideoChangedError(Exception):
    """Decoding showed a video to be other than its packets promised, or framed otherwise, so all must start again."""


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
        self._open_meters: weakref.WeakSet[Meter] = weakref.WeakSet()

    def run(self) -> Result:
        while True:
            try:
                return self._attempt()
            except _VideoChangedError:
                continue
            finally:
                for meter in self._open_meters:
                    meter.close()

    def _attempt(self) -> Result:
        unaligned = Pairing.by_position(len(self._pair.src.times), len(self._pair.pvs.times))
        dx, dy = self._pair.framing.shift
        aligner = make_aligner(self._context(self._pair, dataclasses.replace(unaligned, dx=dx, dy=dy)))
        # Native registration and the exhaustive search cost too much to risk doing twice.
        hopeful = self._request.align in ("auto", "none")
        meters = self._meters(aligner.guess, {}) if hopeful else {}
        identity = IdentityReader(self._context(self._pair, aligner.guess))
        self._run(self._pair, [*aligner.readers, *self._on(self._pair, meters), identity])
        pairing = self._conclude(aligner)
        if not (hopeful and pairing.measures_as(aligner.guess)):
            kept = {name: m for name, m in meters.items() if isinstance(m, Meter) and not m.uses_alignment}
            meters = self._meters(pairing, kept)
            identity = IdentityReader(self._context(self._pair, pairing))
            fresh = {name: meter for name, meter in meters.items() if name not in kept}
            self._run(self._pair, [*self._on(self._pair, fresh), identity])
        if (full_range := self._pair.full_range_twin) and (readers := self._on(full_range, meters)):
            self._run(full_range, readers)
        return self._result(pairing, meters, identity.all_equal)

    def _conclude(self, aligner: Aligner) -> Pairing:
        """The aligner's pairing, once the pictures are known to be framed as well as they can be."""
        try:
            pairing = aligner.conclude()
        except NoMatchError:
            self._register(aligner.guess)
            raise
        if pairing.seems_misplaced:
            self._register(pairing)
        return pairing

    def _register(self, pairing: Pairing) -> None:
        before, shift = self._pair, (pairing.dx, pairing.dy)
        if not before.framing.registered:
            self._pair = before.registered(shift)
            if not self._pair.framing.crops_as(before.framing) or self._pair.framing.shift != shift:
                raise _VideoChangedError

    def _meters(self, pairing: Pairing, kept: dict[str, Meter]) -> dict[str, Meter | NotApplicableError]:
        meters: dict[str, Meter | NotApplicableError] = {}
        contexts: dict[int, Context] = {}  # one for each pair, so that its meters have `shared` in common
        for choice in self._request.choices:
            name, pair = choice.key, self._pair_for(choice)
            context = contexts.setdefault(id(pair), self._context(pair, pairing))
            try:
                meters[name] = meter = kept.get(name) or choice.metric.meter(context, choice.options)
                self._open_meters.add(meter)
            except NotApplicableError as error:
                meters[name] = _excused(choice, error)
        return meters

    def _pair_for(self, choice: Choice) -> Pair:
        return (choice.metric.prefers_full_range and self._pair.full_range_twin) or self._pair

    def _on(self, pair: Pair, meters: dict[str, Meter | NotApplicableError]) -> list[Meter]:
        """The meters that read `pair`."""
        chosen = [meters.get(c.key) for c in self._request.choices if self._pair_for(c) is pair]
        return [meter for meter in chosen if isinstance(meter, Meter)]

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
            run=lambda readers: self._run(pair, readers),
            pvs_recipe=pair.pvs.recipe,
            own_threads=pair.own_threads,
            options=self._request.options,
        )

    def _run(self, pair: Pair, readers: Sequence[Reader]) -> None:
        start, span, revision = self._done, (1 - self._done) * PASS_SHARE, pair.revision
        run_pass(pair, readers, self._backend, self._workers, lambda share: self._progress(start + span * share))
        self._done = start + span
        if pair.revision != revision:
            raise _VideoChangedError

    def _result(self, pairing: Pairing, meters: dict[str, Meter | NotApplicableError], all_equal: bool) -> Result:
        metrics, notices = {}, []
        for choice in self._request.choices:
            name = choice.key
            try:
                meter = meters[name]
                if isinstance(meter, NotApplicableError):
                    raise meter
                outcome = meter.finish()
            except NotApplicableError as error:
                notices.append(Notice("metric_skipped", f"{name} was left out: {_excused(choice, error)}"))
                continue
            fitted = None
            if model := self._request.models.get(name):
                from framegauge.fitted.apply import mapped, model_info

                outcome, fitted = mapped(outcome, model), model_info(model)
            measured = metric_result(choice, outcome, meter.schedule, len(pairing.matched))
            metrics[name] = dataclasses.replace(measured, model=fitted)
            notices += outcome.warnings
        result = build_result(self._pair, self._request.align, pairing, self._backend.name, all_equal, metrics)
        return dataclasses.replace(result, warnings=result.warnings + notices)


def _excused(choice: Choice, error: NotApplicableError) -> NotApplicableError:
    """`error`, for a metric of the default set. For one asked for by name, it ends the comparison."""
    if choice.by_name:
        raise InputError(f"{choice.key} does not apply: {error}") from error
    return error
