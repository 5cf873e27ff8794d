"""The colour difference ΔE ITP of ITU-R BT.2124, for HDR."""

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric, Option, Options
from framegauge.measure.row_meter import RowMeter
from framegauge.video.conversion.matrix import from_rgb
from framegauge.video.frames import Layout
from framegauge.video.pixels import ycbcr_levels
from framegauge_gpu import Array
from framegauge_gpu.arrays import constant
from framegauge_gpu.reference.measures.itp import delta_e_itp

DISPLAYS = {"PQ": "PQ", "HLG": "HLG on a display of 1000 cd/m²"}


class DeltaEItpMeter(RowMeter):
    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context)
        layout = context.layout
        transfer = layout.transfer if options["transfer"] == "auto" else options["transfer"].upper()
        if transfer not in DISPLAYS:
            found = "the video is tagged SDR" if transfer else "neither video has a transfer tag"
            raise NotApplicableError(f"it is for HDR, and {found}; for HDR, give delta_e_itp:transfer=pq or hlg")
        self._transfer: str = transfer
        self._matrix = "bt2020" if layout.matrix_is_default else layout.matrix

    def measure(self, batch: Batch) -> Measured:
        layout, src, pvs = self.context.layout, batch.src, batch.pvs
        to_rgb = constant(src.y, _rgb_from_codes, layout, self._matrix)
        planes = src.y, src.cb, src.cr, pvs.y, pvs.cb, pvs.cr
        return {"means": self.backend.run(delta_e_itp, *planes, to_rgb, self._transfer == "HLG", *layout.chroma_step)}

    def finish(self) -> Outcome:
        frames = self.collected("means")
        signal = f"{self._matrix} matrix, {'full' if self.context.layout.full_range else 'limited'} range"
        note = f"Taken as {DISPLAYS[self._transfer]}, with BT.2020 primaries, {signal}."
        values = {"mean": frames.mean(), "min": frames.min(), "max": frames.max()}
        return Outcome(values["mean"], values, {"delta_e_itp": frames}, notes=[note])


def _rgb_from_codes(layout: Layout, matrix: str) -> Array:
    """3 × 4, from (Y′, Cb, Cr, 1), by BT.2100's Tables 6 and 9."""
    zeros, spans = ycbcr_levels(layout.depth, layout.full_range)
    weights = np.linalg.inv(from_rgb(matrix)) / spans
    return np.column_stack([weights, -weights @ zeros])


METRIC = Metric(
    name="delta_e_itp",
    summary="ΔE ITP by ITU-R BT.2124: the colour difference for HDR, where 1 is just noticeable",
    unit="",
    range=(0, None),
    higher_is_better=False,
    meter=DeltaEItpMeter,
    options=(Option("transfer", str, "auto", "The transfer function; auto goes by the tags", ("auto", "pq", "hlg")),),
    values={
        "mean": "Mean ΔE ITP of all pixels of all frames (the score)",
        "min": "That of the best frame",
        "max": "That of the worst frame",
    },
    traces={"delta_e_itp": "Mean ΔE ITP"},
)
