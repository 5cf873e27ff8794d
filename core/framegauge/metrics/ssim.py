"""Structural similarity of the luma: Wang, Bovik, Sheikh and Simoncelli (2004)."""

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge_gpu.reference.measures.ssim import WINDOW, mean_ssim


class SsimMeter(RowMeter):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        require_side(WINDOW, context.layout.width, context.layout.height)

    def measure(self, batch: Batch) -> Measured:
        return {"y": self.backend.run(mean_ssim, batch.src.y, batch.pvs.y, batch.src.layout.peak)}

    def finish(self) -> Outcome:
        frames = self.collected("y")
        return Outcome(frames.mean(), {"y": frames.mean(), "y_min": frames.min()}, {"y": frames})


METRIC = Metric(
    name="ssim",
    summary="Structural similarity of the luma, in 11x11 Gaussian windows at full size",
    unit="",
    range=(-1, 1),
    higher_is_better=True,
    meter=lambda context, options: SsimMeter(context),
    values={"y": "Mean of the frames' luma SSIM (the score)", "y_min": "SSIM of the worst frame"},
    traces={"y": "Luma SSIM"},
)
