"""Edge blur and ringing of luma, and colour blur and ringing of Cb and Cr (Punchihewa 2009, §5.2 and §5.3.4)."""

import math

import numpy as np

from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._flat.meter import FlatSourceMeter, mean_of_known
from framegauge.metrics._flat.regions import find_regions
from framegauge.metrics.blur_ringing.edges import blur_and_ringing
from framegauge.result import Notice
from framegauge.video.frames import Frame

MEASURES = {
    "blur": "Luma error that smears an edge, over the edge's length and height",
    "ringing": "All other luma error, over the edge's length and height",
    "cb_blur": "Colour blur of Cb",
    "cb_ringing": "Colour ringing of Cb",
    "cr_blur": "Colour blur of Cr",
    "cr_ringing": "Colour ringing of Cr",
}


class BlurRingingMeter(FlatSourceMeter, RowMeter):
    def measure_frame(self, src: Frame, pvs: Frame, counted: Frame) -> Measured:
        luma = find_regions([src.y], counted.y, self.least_step)
        chroma = find_regions([src.cb, src.cr], counted.cb, self.least_step)
        measures: list[float] = []
        for index, (regions, column) in enumerate([(luma, 0), (chroma, 0), (chroma, 1)]):
            levels = regions.colours[:, column].astype(np.int32)[regions.labels]
            error = pvs[index].astype(np.int32) - src[index]
            measures += blur_and_ringing(levels, error, counted[index], self.least_step, self.layout.plane_step(index))
        return {"measures": np.array([measures])}

    def finish(self) -> Outcome:
        traces = dict(zip(MEASURES, self.collected("measures").T, strict=True))
        values = {name: mean_of_known(trace) for name, trace in traces.items()}
        if not math.isnan(values["blur"]):
            return Outcome(values["blur"], values, traces)
        coloured = not (math.isnan(values["cb_blur"]) and math.isnan(values["cr_blur"]))
        advice = "read its Cb and Cr values" if coloured else "use the rings pattern"
        message = f"the SRC has no luma edges, so blur_ringing's score of 0 says nothing; {advice}"
        return Outcome(0.0, values, traces, warnings=[Notice("no_edges", message)])


METRIC = Metric(
    name="blur_ringing",
    summary="Blur and ringing at the edges of a flat pattern such as rings, in pixels",
    unit="",
    range=(0, None),
    higher_is_better=False,
    meter=lambda context, options: BlurRingingMeter(context, "blur_ringing"),
    host_frames=True,
    values=MEASURES | {"blur": f"{MEASURES['blur']} (the score)"},
    traces=MEASURES,
    prefers_full_range=True,
)
