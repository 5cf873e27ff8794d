"""PSNR weighted for contrast sensitivity and masking, by libvmaf."""

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.decibels import PSNR_CAP
from framegauge.measure.meter import Context, Outcome, require_side
from framegauge.measure.metric import Metric
from framegauge.metrics._libvmaf.meter import LibvmafMeter
from framegauge.metrics._libvmaf.pooling import meanings, pooled
from framegauge.metrics._libvmaf.run import Task

BLOCK = 8
DEEPEST = 12
PLANES = {"y": "Luma", "cb": "Cb", "cr": "Cr"}


class PsnrHvsMeter(LibvmafMeter):
    def __init__(self, context: Context) -> None:
        layout = context.layout
        require_side(BLOCK * max(layout.chroma_step), layout.width, layout.height)
        if layout.depth > DEEPEST:
            raise NotApplicableError(f"libvmaf measures it at up to {DEEPEST} bits, and this is {layout.depth}")
        names = {"psnr_hvs": "psnr_hvs", **{plane: f"psnr_hvs_{plane}" for plane in PLANES}}
        super().__init__(context, Task("psnr_hvs", names))

    def finish(self) -> Outcome:
        reported, version = self.reported()
        traces = {name: np.minimum(trace, PSNR_CAP) for name, trace in reported.items()}
        values = pooled(traces["psnr_hvs"]) | {plane: traces[plane].mean() for plane in PLANES}
        return Outcome(values["mean"], values, traces, notes=[version])


METRIC = Metric(
    name="psnr_hvs",
    summary="PSNR of 8×8 DCT blocks, weighted for contrast sensitivity and masking, by libvmaf",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: PsnrHvsMeter(context),
    values=meanings("PSNR-HVS") | {plane: f"Mean of the frames' {title} PSNR-HVS" for plane, title in PLANES.items()},
    traces={"psnr_hvs": "PSNR-HVS of all planes"} | {plane: f"{title} PSNR-HVS" for plane, title in PLANES.items()},
)
