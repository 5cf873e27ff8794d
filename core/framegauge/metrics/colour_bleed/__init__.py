"""How far each flat colour shifts and spreads under coding (Punchihewa 2009, §5.3)."""

import math

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.runs import starts_and_lengths
from framegauge.metrics._flat.meter import FlatSourceMeter, mean_of_known
from framegauge.metrics._flat.regions import find_regions
from framegauge.metrics.colour_bleed.statistics import region_colours
from framegauge.metrics.colour_bleed.vectorscope import SERIES, Vectorscope, points_of
from framegauge.result import Notice
from framegauge.video.frames import Frame
from framegauge_gpu import Array

MEASURES = {
    "chb": "Coding hue bleed: the spread of hue within a region, in degrees",
    "csb": "Coding saturation bleed: the spread of saturation",
    "clb": "Coding luminance bleed: the spread of luminance, where white is 1",
    "chs": "Coding hue shift: how far a region's mean hue moved, in degrees",
    "css": "Coding saturation shift",
    "cls": "Coding luminance shift, where white is 1",
}


class ColourBleedMeter(FlatSourceMeter):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "colour_bleed")
        self._vectorscope = Vectorscope()
        self._hue_was_lost = False

    def measure_frame(self, src: Frame, pvs: Frame, counted: Frame) -> Measured:
        src_planes, pvs_planes = self._at_luma_size(src), self._at_luma_size(pvs)
        kept = np.logical_and(*self._at_luma_size(counted)[:2])
        regions = find_regions(src_planes, kept, self.least_step, core=1 + 2 * max(self.layout.chroma_step))
        errors = [(b.astype(np.int32) - a).ravel() for a, b in zip(src_planes, pvs_planes, strict=True)]
        # A coded flat picture has few runs of pixels over which nothing changes.
        changes = np.logical_or.reduce([it[1:] != it[:-1] for it in (kept.ravel(), regions.labels.ravel(), *errors)])
        starts, pixels = starts_and_lengths(changes)
        starts, pixels = (it[kept.ravel()[starts]] for it in (starts, pixels))
        region, flat = regions.labels.ravel()[starts], regions.colours.T
        # This is the PVS itself wherever the source is flat. On a seam it leaves out the source's own mixing.
        coded = flat[:, region] + np.array([error[starts] for error in errors])
        colours = region_colours(flat, coded, region, pixels, self.layout)
        return {
            "measures": np.array([colours.spreads() + colours.shifts()]),
            "points": points_of(colours),
            "lost_hue": colours.lost_hue,
        }

    def collect(self, batch: Batch, measured: Measured) -> None:
        super().collect(batch, {"measures": measured["measures"]})
        self._vectorscope.add(measured["points"])
        self._hue_was_lost |= bool(measured["lost_hue"].any())

    def finish(self) -> Outcome:
        traces = dict(zip(MEASURES, self.collected("measures").T, strict=True))
        values = {name: mean_of_known(trace) for name, trace in traces.items()}
        score, warnings = values["chb"], []
        if math.isnan(score):
            message = "the SRC has no colour, so colour_bleed's score of 0 says nothing; use the honeycomb pattern"
            score, warnings = 0.0, [Notice("no_colour", message)]
        elif self._hue_was_lost:
            message = "a coloured region of the SRC is grey in the PVS; colour_bleed counts its hue as random"
            warnings = [Notice("colour_lost", message)]
        return Outcome(score, values, traces, series=self._vectorscope.series(), warnings=warnings)

    def _at_luma_size(self, frame: Frame) -> list[Array]:
        (step_x, step_y), (rows, columns) = self.layout.chroma_step, frame.y.shape
        return [frame.y, *(plane.repeat(step_x, axis=1).repeat(step_y, axis=0)[:rows, :columns] for plane in frame[1:])]


METRIC = Metric(
    name="colour_bleed",
    summary="Spread and shift of each colour of a flat pattern such as honeycomb; the score is in degrees of hue",
    unit="",
    range=(0, 180),
    higher_is_better=False,
    meter=lambda context, options: ColourBleedMeter(context),
    splittable=False,
    host_frames=True,
    values=MEASURES | {"chb": f"{MEASURES['chb']} (the score)"},
    traces=MEASURES,
    series=SERIES,
    prefers_full_range=True,
)
