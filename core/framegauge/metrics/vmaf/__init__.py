"""Netflix's VMAF, on the aligned frames: by the libvmaf in PyAV, or from our own kernels."""

from framegauge.measure.meter import Context, Meter, Outcome
from framegauge.measure.metric import Metric, Option, Options
from framegauge.metrics._libvmaf.meter import LibvmafMeter
from framegauge.metrics._libvmaf.pooling import meanings, pooled
from framegauge.metrics._libvmaf.run import MODEL
from framegauge.metrics.vmaf.fast import FastVmafMeter
from framegauge.metrics.vmaf.models import MODEL_OPTION, check_size

ENGINE_OPTION = Option(
    "engine",
    str,
    "libvmaf",
    "`fast` takes the features of the v0.6.1 models from framegauge's own kernels, on the CPU or the GPU",
    choices=("libvmaf", "fast"),
)


class VmafMeter(LibvmafMeter):
    def finish(self) -> Outcome:
        traces, version = self.logged()
        values = pooled(traces["vmaf"])
        return Outcome(values["mean"], values, {"vmaf": traces["vmaf"], **traces}, notes=[version])


def _meter(context: Context, options: Options) -> Meter:
    model = options["model"]
    check_size(model, context.layout)
    if options["engine"] == "fast":
        return FastVmafMeter(context, model)
    return VmafMeter(context, MODEL, {"version": model})


METRIC = Metric(
    name="vmaf",
    summary="Netflix's Video Multi-Method Assessment Fusion, on the aligned frames",
    unit="",
    range=(0, 100),
    higher_is_better=True,
    meter=_meter,
    options=(MODEL_OPTION, ENGINE_OPTION),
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
