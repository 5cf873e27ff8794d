"""PEVQ: ITU-T J.247 Annex B."""

from framegauge.measure.metric import Metric
from framegauge.metrics._pevq_opvq.mapping import DMOS_RANGE
from framegauge.metrics._pevq_opvq.meter import OPTIONS, TRACES, VALUES
from framegauge.metrics.pevq.meter import PevqMeter

METRIC = Metric(
    name="pevq",
    summary="Predicted DMOS from changes in edginess and motion, and from freezes and skips (J.247 Annex B)",
    unit="DMOS",
    range=DMOS_RANGE,
    higher_is_better=True,
    sees_frame_rate=True,
    meter=PevqMeter,
    own_registration=True,
    holds_windows=True,
    values={**VALUES, "frame_repeat": "Freezes and skips that are no part of a regular cadence"},
    traces={**TRACES, "frame_repeat": "Weight of the freeze or skip under way"},
    options=OPTIONS,
)
