"""Netflix's VMAF, by the libvmaf in PyAV, on the aligned frames."""

from framegauge.measure.meter import Context, Outcome
from framegauge.measure.metric import Metric, Options
from framegauge.metrics._libvmaf.meter import LibvmafMeter
from framegauge.metrics._libvmaf.pooling import meanings, pooled
from framegauge.metrics._libvmaf.run import MODEL
from framegauge.metrics.vmaf.models import MODEL_OPTION, check_size


class VmafMeter(LibvmafMeter):
    def __init__(self, context: Context, options: Options) -> None:
        check_size(options["model"], context.layout)
        super().__init__(context, MODEL, {"version": options["model"]})

    def finish(self) -> Outcome:
        traces, version = self.logged()
        values = pooled(traces["vmaf"])
        return Outcome(values["mean"], values, {"vmaf": traces["vmaf"], **traces}, notes=[version])


METRIC = Metric(
    name="vmaf",
    summary="Netflix's Video Multi-Method Assessment Fusion, by libvmaf on the aligned frames",
    unit="",
    range=(0, 100),
    higher_is_better=True,
    meter=VmafMeter,
    options=(MODEL_OPTION,),
    values=meanings("VMAF"),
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
