"""VMAF v0.6.1 from framegauge's own kernels. libvmaf only turns the features into a score."""

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics import _features
from framegauge.metrics._features import NO_GAIN, USUAL_GAIN
from framegauge.metrics._libvmaf.library import version
from framegauge.metrics._libvmaf.pooling import pooled
from framegauge.metrics._libvmaf.prediction import predict
from framegauge.metrics.vmaf.models import V0_MODELS
from framegauge_gpu.reference import adm, vif


class FastVmafMeter(RowMeter):
    history = 1

    def __init__(self, context: Context, model: str) -> None:
        if model not in V0_MODELS:
            raise NotApplicableError(
                f"engine=fast has only the v0.6.1 models, and not {model}, whose banding and colour features are "
                "libvmaf's alone; use engine=libvmaf"
            )
        super().__init__(context)
        self._model = model
        self._notes = [f"libvmaf {version()}", "The features are from framegauge's own kernels."]
        # libvmaf's log adds a gain limit to the names.
        gain_limit, self._suffix = (NO_GAIN, "_egl_1") if "neg" in model else (USUAL_GAIN, "")
        self._gains = _features.Gains(context, gain_limit)

    def measure(self, batch: Batch) -> Measured:
        kept, present = self._gains.detail(batch)
        fidelities = {f"vif{scale}": self._gains.fidelity(batch, scale)[0] for scale in range(vif.SCALES)}
        return {"kept": kept, "present": present, "change": _features.src_change(batch), **fidelities}

    def finish(self) -> Outcome:
        kept, present, change = (self.collected(name) for name in ("kept", "present", "change"))
        limited = {
            "integer_adm2": kept.sum(axis=1) / present.sum(axis=1),
            **{f"integer_adm_scale{scale}": kept[:, scale] / present[:, scale] for scale in range(adm.SCALES)},
            **{f"integer_vif_scale{scale}": self.collected(f"vif{scale}") for scale in range(vif.SCALES)},
        }
        traces = {name + self._suffix: trace for name, trace in limited.items()}
        traces |= {"VMAF_integer_feature_motion_sad_score": change, "integer_motion2": _features.lesser_change(change)}
        scores = predict(self._model, traces)
        values = pooled(scores)
        return Outcome(values["mean"], values, {"vmaf": scores, **traces}, notes=self._notes)
