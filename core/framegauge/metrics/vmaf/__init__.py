"""Netflix's VMAF, on the aligned frames: from our own kernels, or by the libvmaf in PyAV."""

from framegauge.errors import NotApplicableError
from framegauge.measure.meter import Context, Meter
from framegauge.measure.metric import Metric, Option, Options
from framegauge.metrics._banding import ENCODE_OPTIONS
from framegauge.metrics._libvmaf_pooling import meanings
from framegauge.metrics.vmaf.fast_engine import FastVmafMeter
from framegauge.metrics.vmaf.libvmaf_engine import LibvmafVmafMeter
from framegauge.metrics.vmaf.models import MODEL_OPTION, find_model
from framegauge_gpu.reference.vmaf.adm import SHORTEST_SIDE

ENGINES = {"fast": FastVmafMeter, "libvmaf": LibvmafVmafMeter}
ENGINE_OPTION = Option(
    "engine",
    str,
    "fast",
    "`fast` takes the features from framegauge's own kernels, on the CPU or the GPU; `libvmaf` gives libvmaf's digits",
    choices=tuple(ENGINES),
    only_rounds=True,
)


def _meter(context: Context, options: Options) -> Meter:
    model, width, height = find_model(options["model"]), context.layout.width, context.layout.height
    if min(width, height) < SHORTEST_SIDE:
        raise NotApplicableError(
            f"model {model.name} needs at least {SHORTEST_SIDE} pixels a side, and the picture is {width}x{height}"
        )
    meter: Meter = ENGINES[options["engine"]](context, model, options)
    return meter


METRIC = Metric(
    name="vmaf",
    summary="Netflix's Video Multi-Method Assessment Fusion, on the aligned frames",
    unit="",
    range=(0, 100),
    higher_is_better=True,
    meter=_meter,
    prints_notes=True,
    host_frames=lambda options: options["engine"] == "libvmaf",
    options=(MODEL_OPTION, ENGINE_OPTION, *ENCODE_OPTIONS),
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
