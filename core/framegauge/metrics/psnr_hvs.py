"""PSNR weighted for contrast sensitivity and masking, as libvmaf has it.

The kernel's contrast sensitivities were fitted to libvmaf's scores of single blocks.
"""

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.decibels import PSNR_CAP, psnr_of
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._libvmaf_pooling import meanings, pooled
from framegauge_gpu.reference.measures.hvs import BLOCK, DEEPEST, weighted_error

PLANES = {"y": "Luma", "cb": "Cb", "cr": "Cr"}
LUMA_SHARE, CHROMA_SHARE = 0.8, 0.1


class PsnrHvsMeter(RowMeter):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        layout = context.layout
        require_side(BLOCK * max(layout.chroma_step), layout.width, layout.height)
        if layout.depth > DEEPEST:
            raise NotApplicableError(f"it is defined at up to {DEEPEST} bits, and this is {layout.depth}")
        # Like libvmaf, it leaves out the chroma of an odd last row or column.
        self._shapes = [(layout.height // y, layout.width // x) for x, y in map(layout.plane_step, range(len(PLANES)))]

    def measure(self, batch: Batch) -> Measured:
        return {
            name: self.backend.run(weighted_error, batch.src.plane(index), batch.pvs.plane(index), shape, index)
            for index, (name, shape) in enumerate(zip(PLANES, self._shapes, strict=True))
        }

    def finish(self) -> Outcome:
        errors = {name: self.collected(name) for name in PLANES}
        errors = {"psnr_hvs": LUMA_SHARE * errors["y"] + CHROMA_SHARE * (errors["cb"] + errors["cr"]), **errors}
        traces = {name: psnr_of(error, self.context.layout.peak) for name, error in errors.items()}
        values = pooled(traces["psnr_hvs"]) | {plane: traces[plane].mean() for plane in PLANES}
        return Outcome(values["mean"], values, traces)


METRIC = Metric(
    name="psnr_hvs",
    summary="PSNR of 8×8 DCT blocks, weighted for contrast sensitivity and masking",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: PsnrHvsMeter(context),
    values=meanings("PSNR-HVS") | {plane: f"Mean of the frames' {title} PSNR-HVS" for plane, title in PLANES.items()},
    traces={"psnr_hvs": "PSNR-HVS of all planes"} | {plane: f"{title} PSNR-HVS" for plane, title in PLANES.items()},
)
