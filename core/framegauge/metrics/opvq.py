"""OPVQ (Skarseth and Bjørlo, 2015, chapter 3): PEVQ without its temporal registration and frame-repeat analysis."""

import dataclasses

from framegauge.measure.meter import Context
from framegauge.measure.metric import Metric, Options
from framegauge.metrics._pevq_opvq.mapping import DMOS_RANGE
from framegauge.metrics._pevq_opvq.meter import OPTIONS, TRACES, VALUES, IndicatorMeter, view_of


def make_meter(context: Context, options: Options) -> IndicatorMeter:
    schedule = context.pairing.pairs() if context.pairing.lower_rate == "repeat" else context.pairing.steps()
    if context.align == "native":  # OPVQ registers in space only, so it keeps the shared pairing of frames
        schedule = dataclasses.replace(schedule, dx=0, dy=0)
    return IndicatorMeter("opvq", context, options, view_of(context, options), schedule)


METRIC = Metric(
    name="opvq",
    summary="Predicted DMOS from changes in edginess and motion: the open form of PEVQ, blind to freezes",
    unit="DMOS",
    range=DMOS_RANGE,
    higher_is_better=True,
    meter=make_meter,
    holds_windows=True,
    values=VALUES,
    traces=TRACES,
    options=OPTIONS,
)
