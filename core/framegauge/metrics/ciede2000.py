"""The CIEDE2000 colour difference as a score, as libvmaf has it."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.decibels import PSNR_CAP
from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._libvmaf_pooling import meanings, pooled
from framegauge_gpu.reference.measures.ciede import mean_difference

SCORE_AT_ONE = 45


class CiedeMeter(RowMeter):
    def measure(self, batch: Batch) -> Measured:
        layout, src, pvs = self.context.layout, batch.src, batch.pvs
        planes = src.y, src.cb, src.cr, pvs.y, pvs.cb, pvs.cr
        return {"means": self.backend.run(mean_difference, *planes, layout.depth, *layout.chroma_step)}

    def finish(self) -> Outcome:
        with np.errstate(divide="ignore"):
            frames = np.minimum(SCORE_AT_ONE - 20 * np.log10(self.collected("means")), PSNR_CAP)
        values = pooled(frames)
        return Outcome(values["mean"], values, {"ciede2000": frames})


METRIC = Metric(
    name="ciede2000",
    summary="Colour fidelity: 45 − 20·log10 of the mean CIEDE2000 difference",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: CiedeMeter(context),
    values=meanings("CIEDE2000 score"),
    traces={"ciede2000": "CIEDE2000 score"},
)
