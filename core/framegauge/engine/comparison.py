"""What stays the same through all the rounds of one comparison, and what a plan makes of it."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from framegauge.engine import time_range
from framegauge.engine.batching import Demand
from framegauge.engine.measurements import Measurements
from framegauge.engine.opening import OpenedPair
from framegauge.engine.passes import MeasuringThreads, Pass
from framegauge.engine.plan import Plan
from framegauge.engine.progress import PassProgress
from framegauge.engine.request import Request
from framegauge.measure.meter import Context, Reader
from framegauge.measure.pairing import Pairing
from framegauge.video.pair import Pair
from framegauge.video.tracks.seeking import SharedDecode
from framegauge.video.tracks.track import WHOLE


class Comparison:
    """`among` comparisons run side by side, and may have a `shared` decode of their SRC."""

    def __init__(
        self,
        opened: OpenedPair,
        request: Request,
        pool: MeasuringThreads,
        progress: Callable[[float], None],
        measurements: Measurements | None = None,
        among: int = 1,
        shared: SharedDecode | None = None,
    ) -> None:
        self.request = request
        self.pool = pool
        self.backend = pool.backend
        self.progress = PassProgress(progress)
        self.among = among
        self.shared = shared
        self.measurements = measurements or Measurements()
        """All that its rounds have measured. This only grows, and is the one way in which work is reused."""
        self.planner = opened.planner
        self.first_plan = Plan(opened.findings)

    def close(self) -> None:
        """Gives up the shared decode, if it has not been used."""
        if self.shared:
            self.shared.close()

    def pair(self, plan: Plan) -> Pair:
        """The videos as `plan` reads them, clipped to the range that was asked for."""
        pair = self.planner.pair(plan.findings).seen_as(*plan.observed)
        if (pvs := time_range.pvs_clip(pair, self.request)) == WHOLE:
            return pair
        src = slice(*plan.src_clip) if plan.src_clip else time_range.expected_src_clip(self.unaligned(pair), pvs)
        return pair.clipped(src, pvs)

    def unaligned(self, pair: Pair) -> Context:
        pairing, (dx, dy) = Pairing.by_position(len(pair.src.times), len(pair.pvs.times)), pair.shift
        return self.context(pair, dataclasses.replace(pairing, dx=dx, dy=dy))

    def context(self, pair: Pair, pairing: Pairing, ranges: int = 1) -> Context:
        """For one of `ranges` that are measured at once."""

        def run(readers: Sequence[Reader]) -> None:
            self.new_pass(pair).run([Demand(reader) for reader in readers], self.progress.next_pass())

        return Context(
            backend=self.backend,
            whole_layout=pair.layout,
            src_fps=pair.src.fps,
            pvs_fps=pair.pvs.fps,
            src_times=pair.src.times,
            pvs_times=pair.pvs.times,
            align=self.request.align,
            pairing=pairing,
            threads=self.pool.threads,
            map=self.pool.map,
            run=run,
            pvs_recipe=pair.pvs.recipe,
            whole_ignored=pair.ignored_in_layout,
            shift_is_known=pair.shift_is_known,
            own_threads=math.ceil(self.pool.threads / self.among / ranges),
            options=self.request.options,
        )

    def new_pass(self, pair: Pair, ranges: int = 1) -> Pass:
        return Pass(pair, self.pool, ranges, self.among, self.shared)
