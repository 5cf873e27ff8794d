"""Spatial and temporal information of both videos: ITU-T P.910."""

from operator import attrgetter

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Metric, Option, Options
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._features import rows_before
from framegauge.video.frames import Layout
from framegauge_gpu import Array
from framegauge_gpu.reference.measures.information import spatial_information, temporal_information
from framegauge_gpu.reference.measures.itp import pq_inverse_eotf
from framegauge_gpu.reference.vmaf.motion import temporal_deviation

PREFIXES = {"pvs": "", "src": "src_"}
DOMAINS = {
    "coded": "P.910 (2008), on the luma as it is coded",
    "full": "P.910 (2008), on the luma stretched to full range",
    "pq": "P.910 (2022), on the light of an SDR display of 0.1 to 300 cd/m², coded as PQ",
}
DISPLAY_BLACK, DISPLAY_WHITE, DISPLAY_GAMMA = 0.1, 300.0, 2.4


def level_table(layout: Layout, domain: str) -> Array:
    """What each code value stands for, on a scale of 0 to 255."""
    codes = np.arange(layout.peak + 1.0)
    coded = codes * 255 / layout.peak if layout.full_range else codes / (1 << (layout.depth - 8))
    full = coded if layout.full_range else (coded - 16) * 255 / 219
    if domain == "pq":
        light = DISPLAY_BLACK + (DISPLAY_WHITE - DISPLAY_BLACK) * np.clip(full / 255, 0, 1) ** DISPLAY_GAMMA
        return 255 * pq_inverse_eotf(light / 10000)
    return coded if domain == "coded" else full


class SitiMeter(RowMeter):
    history = 1

    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context)
        layout = context.layout
        require_side(3, layout.width, layout.height)
        self._domain = options["domain"]
        self._levels = self.backend.place(level_table(layout, self._domain))

    def measure(self, batch: Batch) -> Measured:
        measured = {}
        for side, prefix in PREFIXES.items():
            luma_of = attrgetter(f"{side}.y")
            luma, before = luma_of(batch), rows_before(batch, luma_of)
            measured[f"{prefix}si"] = self.backend.run(spatial_information, luma, self._levels)
            measured[f"{prefix}ti"] = self._temporal_information(luma, before)
        return measured

    def _temporal_information(self, luma: Array, before: Array) -> Array:
        if self._domain == "pq":
            return self.backend.run(temporal_information, luma, before, self._levels)
        # Evenly spaced levels need no look-up, which is most of the cost.
        scaled: Array = self.backend.run(temporal_deviation, luma, before, 0) * (self._levels[1:2] - self._levels[:1])
        return scaled

    def finish(self) -> Outcome:
        values, traces = {}, {}
        for name in METRIC.traces:
            trace = traces[name] = self.collected(name)
            if name.endswith("ti"):
                trace[0] = np.nan
                trace = trace[1:] if len(trace) > 1 else np.zeros(1)
            values[name], values[f"{name}_mean"] = trace.max(), trace.mean()
        return Outcome(values["si"], values, traces, notes=[DOMAINS[self._domain]])


_TRACES = {
    f"{prefix}{name}": f"{kind} information of the {side.upper()}"
    for side, prefix in PREFIXES.items()
    for name, kind in (("si", "Spatial"), ("ti", "Temporal"))
}

METRIC = Metric(
    name="siti",
    summary="Spatial and temporal information of each video (ITU-T P.910): its detail and motion, not its quality",
    unit="",
    range=(0, None),
    higher_is_better=True,
    pooling=np.max,
    meter=SitiMeter,
    options=(
        Option(
            "domain",
            str,
            "coded",
            "`coded` takes the luma as it is, `full` stretches it to full range, `pq` follows the 2022 edition for SDR",
            choices=tuple(DOMAINS),
        ),
    ),
    values={
        **{name: f"{meaning}, the highest of any frame" for name, meaning in _TRACES.items()},
        **{f"{name}_mean": f"{meaning}, the mean of the frames" for name, meaning in _TRACES.items()},
    },
    traces=_TRACES,
)
