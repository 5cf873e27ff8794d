"""Multi-scale structural similarity of the luma: Wang, Simoncelli and Bovik (2003)."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge_gpu import Array
from framegauge_gpu.reference.measures.ssim import WINDOW, halve, mean_contrast_structure, mean_ssim

EXPONENTS = {"scale_1": 0.0448, "scale_2": 0.2856, "scale_3": 0.3001, "scale_4": 0.2363, "scale_5": 0.1333}
*FINER_SCALES, COARSEST_SCALE = EXPONENTS
SMALLEST_SIDE = (WINDOW - 1) * 2 ** len(FINER_SCALES) + 1


def combine_scales(terms: dict[str, Array]) -> Array:
    """The weighted product. A negative term has no real power, and counts as no similarity."""
    product: Array = np.prod([np.maximum(terms[scale], 0) ** power for scale, power in EXPONENTS.items()], axis=0)
    return product


class MsSsimMeter(RowMeter):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        require_side(SMALLEST_SIDE, context.layout.width, context.layout.height)

    def measure(self, batch: Batch) -> Measured:
        run, peak = self.backend.run, batch.src.layout.peak
        src, pvs, terms = batch.src.y, batch.pvs.y, {}
        for scale in FINER_SCALES:
            terms[scale] = run(mean_contrast_structure, src, pvs, peak)
            src, pvs = run(halve, src), run(halve, pvs)
        return {**terms, COARSEST_SCALE: run(mean_ssim, src, pvs, peak)}

    def finish(self) -> Outcome:
        terms = {scale: self.collected(scale) for scale in EXPONENTS}
        frames = combine_scales(terms)
        values = {"y": frames.mean(), "y_min": frames.min(), **{scale: term.mean() for scale, term in terms.items()}}
        return Outcome(values["y"], values, {"y": frames, **terms})


_SCALES = {
    **{scale: f"Contrast and structure at 1/{2**index} size" for index, scale in enumerate(FINER_SCALES)},
    "scale_1": "Contrast and structure at full size",
    COARSEST_SCALE: "SSIM at 1/16 size",
}

METRIC = Metric(
    name="ms_ssim",
    summary="Structural similarity of the luma over five scales",
    unit="",
    range=(0, 1),
    higher_is_better=True,
    meter=lambda context, options: MsSsimMeter(context),
    values={"y": "Mean of the frames' luma MS-SSIM (the score)", "y_min": "MS-SSIM of the worst frame", **_SCALES},
    traces={"y": "Luma MS-SSIM", **_SCALES},
)
