"""Peak signal-to-noise ratio of each plane."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.decibels import PSNR_CAP, pooled_psnr, psnr_of
from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._features import squared_error
from framegauge_gpu import Array
from framegauge_gpu.reference.measures import difference

PLANES = ("y", "cb", "cr")


class PsnrMeter(RowMeter):
    def measure(self, batch: Batch) -> Measured:
        return {name: self._error(batch, index) for index, name in enumerate(PLANES)}

    def _error(self, batch: Batch, plane: int) -> Array:
        if not (patch := self.context.patches[plane]).areas:
            return squared_error(batch, plane)
        planes = batch.src.unfilled(plane), batch.pvs.unfilled(plane)
        whole, ignored = (
            self.backend.run(difference.squared_error, *it) for it in (planes, map(patch.samples_in, planes))
        )
        error: Array = whole - ignored
        return error

    def finish(self) -> Outcome:
        peak, values, traces = self.context.layout.peak, {}, {}
        for name, patch in zip(PLANES, self.context.patches, strict=True):
            mse = self.collected(name) / patch.samples_left
            values[name] = float(psnr_of(mse.mean(), peak))
            traces[name] = psnr_of(mse, peak)
        values["y_mean"] = float(traces["y"].mean())
        return Outcome(values["y"], values, traces)


class RgbPsnrMeter(PsnrMeter):
    """Its planes are R, G and B."""

    def finish(self) -> Outcome:
        peak, samples = self.context.layout.peak, sum(patch.samples_left for patch in self.context.patches)
        mse = np.sum(list(map(self.collected, PLANES)), axis=0) / samples
        values = {"rgb": float(psnr_of(mse.mean(), peak)), "rgb_mean": float(psnr_of(mse, peak).mean())}
        return Outcome(values["rgb"], values, {"rgb": psnr_of(mse, peak)})


IN_RGB = Metric(
    name="psnr",
    summary="Peak signal-to-noise ratio of R, G and B together",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: RgbPsnrMeter(context),
    values={
        "rgb": "Where both videos are RGB, the PSNR of all their samples",
        "rgb_mean": "Mean of the frames' RGB PSNR",
    },
    traces={"rgb": "RGB PSNR"},
)

METRIC = Metric(
    name="psnr",
    summary="Peak signal-to-noise ratio of the luma, with Cb and Cr beside it",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    pooling=pooled_psnr,
    meter=lambda context, options: PsnrMeter(context),
    values={
        "y": "Luma PSNR, from the mean squared error of all frames (the score)",
        "cb": "The same for Cb",
        "cr": "The same for Cr",
        "y_mean": "Mean of the frames' luma PSNR",
    },
    traces={"y": "Luma PSNR", "cb": "Cb PSNR", "cr": "Cr PSNR"},
    in_rgb=IN_RGB,
)
