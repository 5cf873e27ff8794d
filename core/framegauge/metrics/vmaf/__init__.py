"""Netflix's VMAF, by the libvmaf in PyAV, on the aligned frames."""

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Meter, Outcome
from framegauge.measure.metric import Metric, Options
from framegauge.metrics.vmaf.libvmaf import Libvmaf, Log
from framegauge.metrics.vmaf.models import MODEL_OPTION, check_size


class VmafMeter(Meter):
    """libvmaf takes frames in order and has threads of its own, so all the work starts from `collect`."""

    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context)
        self._model = options["model"]
        check_size(self._model, context.layout)
        # Each of libvmaf's threads holds buffers of its own, so encodes measured side by side share the cores.
        self._libvmaf = Libvmaf(f"vmaf_{self._model}", context.layout, context.own_threads)
        self._log: Log | None = None

    def measure(self, batch: Batch) -> Measured:
        return {}

    def collect(self, batch: Batch, measured: Measured) -> None:
        for src, pvs in zip(batch.src.frames, batch.pvs.frames, strict=True):
            self._libvmaf.feed(src, pvs)
        if batch.rows.stop == len(self.schedule):  # frees its threads and memory before any further pass
            self._log = self._libvmaf.finish()

    def close(self) -> None:
        self._libvmaf.close()

    def finish(self) -> Outcome:
        log, layout = self._log, self.context.layout
        if log is None or len(log.traces.get("vmaf", ())) != len(self.schedule):
            raise NotApplicableError(f"libvmaf could not measure {layout.width}x{layout.height} with {self._model}")
        frames = log.traces["vmaf"]
        values = {
            "mean": frames.mean(),
            "harmonic_mean": 1 / np.mean(1 / (frames + 1)) - 1,
            "min": frames.min(),
            "max": frames.max(),
        }
        return Outcome(values["mean"], values, {"vmaf": frames, **log.traces}, notes=[f"libvmaf {log.version}"])


METRIC = Metric(
    name="vmaf",
    summary="Netflix's Video Multi-Method Assessment Fusion, by libvmaf on the aligned frames",
    unit="",
    range=(0, 100),
    higher_is_better=True,
    meter=VmafMeter,
    options=(MODEL_OPTION,),
    values={
        "mean": "Mean of the frames' VMAF (the score)",
        "harmonic_mean": "libvmaf's harmonic mean, which gives bad frames more weight",
        "min": "VMAF of the worst frame",
        "max": "VMAF of the best frame",
    },
    # The default model's. Other models add their settings to the names, and v1 has other features.
    traces={
        "vmaf": "VMAF",
        "integer_adm2": "Detail kept",
        "integer_aim": "Impairment added",
        "integer_adm3": "Detail kept and impairment added, together",
        **{f"integer_adm_scale{scale}": f"Detail kept at scale {scale}" for scale in range(4)},
        **{f"integer_vif_scale{scale}": f"Visual information fidelity at scale {scale}" for scale in range(4)},
        "VMAF_integer_feature_motion_sad_score": "The SRC's change from the frame before",
        "integer_motion2": "The lesser of the SRC's changes before and after the frame",
        "integer_motion3": "The SRC's motion as the v1 models take it",
    },
)
