"""PSNR after the best constant shift, delay, gain and offset (ITU-T J.340)."""

import numpy as np

from framegauge.align.exhaustive import ShiftReader, best_fit
from framegauge.align.extent import DEFAULT_T, DEFAULT_X, DEFAULT_Y, Extent
from framegauge.align.notices import rate_notices
from framegauge.measure.decibels import PSNR_CAP, pooled_psnr, psnr_of
from framegauge.measure.meter import Context, Meter, Outcome
from framegauge.measure.metric import Metric, Option, Options
from framegauge.result import Notice


class PsnrConstMeter(ShiftReader, Meter):
    uses_alignment = False

    def __init__(self, context: Context, options: Options) -> None:
        extent = Extent.of(
            context,
            options["x"],
            options["y"],
            options["t"],
            columns=(options["left"], options["width"]),
            rows=(options["top"], options["height"]),
            frames=(options["first_frame"], options["frames"]),
        )
        super().__init__(context, extent)

    def finish(self) -> Outcome:
        fit, finder = best_fit(self)
        peak, extent = self.context.whole_layout.peak, self.extent
        psnr = float(psnr_of(float(fit.mse), peak))
        trace = np.concatenate([np.full(self.history, np.nan), psnr_of(finder.frame_errors(fit), peak)])
        left, top, width, height = extent.box
        region = f"{width}x{height} pixels at ({left}, {top}) of PVS frames {extent.frames[0]} to {extent.frames[-1]}"
        warnings = rate_notices(self.context, "psnr_const")
        if extent.ends_at(fit.dx, fit.dy, fit.dt) and not fit.sums.pvs_is_flat:
            message = f"psnr_const's best shift is at the limit of {extent}; its options x, y and t widen the search"
            warnings.append(Notice("shift_at_limit", message))
        calibration = {"gain": float(fit.sums.gain), "offset": float(fit.sums.offset)}
        return Outcome(
            score=psnr,
            values={"y": psnr, "dx": fit.dx, "dy": fit.dy, "dt": fit.dt, **calibration},
            traces={"y": trace},
            notes=[f"Searched {extent}, on {region}."],
            warnings=warnings,
        )


METRIC = Metric(
    name="psnr_const",
    summary="Luma PSNR after the best constant shift, delay, gain and offset (ITU-T J.340)",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    pooling=pooled_psnr,
    meter=PsnrConstMeter,
    splittable=False,
    values={
        "y": "Luma PSNR at the best shift (the score)",
        "dx": "PVS(x, y, t) matches SRC(x + dx, y + dy, t + dt)",
        "dy": "The shift down, in pixels",
        "dt": "The shift in time, in frames",
        "gain": "SRC ≈ gain × PVS + offset",
        "offset": "In the levels of the videos' bit depth",
    },
    traces={"y": "Luma PSNR under the whole video's shift, gain and offset"},
    options=(
        Option("x", int, DEFAULT_X, "Largest shift across, in pixels", minimum=0, maximum=32),
        Option("y", int, DEFAULT_Y, "Largest shift down, in pixels", minimum=0, maximum=32),
        Option("t", int, DEFAULT_T, "Largest shift in time, in frames", minimum=0, maximum=1000),
        Option("left", int, 0, "First PVS column of the region to measure", minimum=0),
        Option("top", int, 0, "First PVS row of the region", minimum=0),
        Option("width", int, None, "Columns in the region; by default, to the edge", minimum=1),
        Option("height", int, None, "Rows in the region; by default, to the edge", minimum=1),
        Option("first_frame", int, 0, "First PVS frame of the region", minimum=0),
        Option("frames", int, None, "Frames in the region; by default, to the end", minimum=1),
    ),
)
