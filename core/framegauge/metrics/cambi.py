"""Netflix's banding index."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric, Option, Options
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._banding import AUTO, ENCODE_OPTIONS, SPEEDUP_LINES, Banding
from framegauge.metrics._libvmaf_pooling import meanings, pooled
from framegauge_gpu.reference.vmaf.cambi import EOTFS

CAP = 1000


class CambiMeter(RowMeter):
    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context)
        eotf, transfer, speedup = options["eotf"], context.layout.transfer, options["high_res_speedup"]
        reason = "as asked"
        if eotf == AUTO:
            eotf = "pq" if transfer == "PQ" else "bt1886"
            reason = f"as the video is tagged {transfer}" if transfer else "as the video has no transfer tag"
            reason += ", for which CAMBI has none of its own" * (transfer == "HLG")
        self._banding = Banding(context, options, eotf=eotf, speedup_lines=0 if speedup == "off" else int(speedup))
        self._notes = [f"The EOTF is {eotf}, {reason}.", *self._banding.notes]

    def measure(self, batch: Batch) -> Measured:
        return {"cambi": self._banding.measure(batch)}

    def finish(self) -> Outcome:
        frames = np.minimum(self.collected("cambi"), CAP)
        values = pooled(frames)
        return Outcome(values["mean"], values, {"cambi": frames}, notes=self._notes)


METRIC = Metric(
    name="cambi",
    summary="Banding in the PVS: Netflix's contrast-aware multiscale banding index",
    unit="",
    range=(0, None),
    higher_is_better=False,
    prints_notes=True,
    meter=CambiMeter,
    options=(
        Option("eotf", str, AUTO, "The display's transfer function; `auto` follows the tags", choices=(AUTO, *EOTFS)),
        Option(
            "high_res_speedup",
            str,
            "off",
            "Halve pictures of at least this many lines at 16:9",
            choices=("off", *map(str, SPEEDUP_LINES)),
        ),
        *ENCODE_OPTIONS,
    ),
    values=meanings("CAMBI"),
    traces={"cambi": "Banding"},
)
