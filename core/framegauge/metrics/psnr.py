"""Peak signal-to-noise ratio of each plane."""

from framegauge.measure.batch import Batch
from framegauge.measure.decibels import PSNR_CAP, psnr_of
from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._features import squared_error

PLANES = ("y", "cb", "cr")


class PsnrMeter(RowMeter):
    def measure(self, batch: Batch) -> Measured:
        return {name: squared_error(batch, index) for index, name in enumerate(PLANES)}

    def finish(self) -> Outcome:
        layout = self.context.layout
        values, traces = {}, {}
        for index, name in enumerate(PLANES):
            rows, columns = layout.plane_shape(index)
            mse = self.collected(name) / (rows * columns)
            values[name] = float(psnr_of(mse.mean(), layout.peak))
            traces[name] = psnr_of(mse, layout.peak)
        values["y_mean"] = float(traces["y"].mean())
        return Outcome(values["y"], values, traces)


METRIC = Metric(
    name="psnr",
    summary="Peak signal-to-noise ratio of the luma, with Cb and Cr beside it",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: PsnrMeter(context),
    values={
        "y": "Luma PSNR, from the mean squared error of all frames (the score)",
        "cb": "The same for Cb",
        "cr": "The same for Cr",
        "y_mean": "Mean of the frames' luma PSNR",
    },
    traces={"y": "Luma PSNR", "cb": "Cb PSNR", "cr": "Cr PSNR"},
)
