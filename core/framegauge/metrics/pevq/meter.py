"""PEVQ's meter: the four indicators on the advancing pairing, and the frame-repeat indicator."""

from framegauge.measure.batch import SIDES, Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Options
from framegauge.metrics._j247.repeats import frame_change
from framegauge.metrics._pevq_opvq.meter import IndicatorMeter, view_of
from framegauge.metrics.pevq.fluidity import matching_by_stillness
from framegauge.metrics.pevq.registration import Registration, register
from framegauge.metrics.pevq.repeats import frame_repeat


class PevqMeter(IndicatorMeter):
    def __init__(self, context: Context, options: Options) -> None:
        view = view_of(context, options)
        if context.align == "native":
            self._registration = register(context, view)
        else:
            self._registration = Registration(context.pairing.steps(advancing=True), context.pairing.steps().src)
        super().__init__("pevq", context, options, view, self._registration.schedule)
        self._paired_by_position = context.align in ("none", "constant")
        self.history = int(self._paired_by_position)

    def measure(self, batch: Batch) -> Measured:
        measured = dict(super().measure(batch))
        if self._paired_by_position:
            measured.update({f"change in {side}": frame_change(self.view, batch, side) for side in SIDES})
        return measured

    def finish(self) -> Outcome:
        matching = self._registration.matching
        if self._paired_by_position:
            matching = matching_by_stillness(matching, *(self.collected(f"change in {side}") for side in SIDES))
        indicators, trace = frame_repeat(matching, self.windows, self.context.src_fps)
        return self.outcome(
            [{"frame_repeat": indicator} for indicator in indicators],
            {"frame_repeat": trace},
            self._registration.notes,
            self._registration.warnings,
        )
