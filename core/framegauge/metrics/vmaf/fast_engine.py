"""VMAF from framegauge's own kernels. libvmaf only turns the features into a score."""

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Options
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._libvmaf_pooling import pooled
from framegauge.metrics.vmaf.bindings.library import version
from framegauge.metrics.vmaf.bindings.prediction import predict
from framegauge.metrics.vmaf.features import BY_EXTRACTOR, only_libvmaf_has
from framegauge.metrics.vmaf.models import Model
from framegauge_gpu import Array


class FastVmafMeter(RowMeter):
    """A column's name starts with its extractor's name and options, and a slash."""

    def __init__(self, context: Context, model: Model, options: Options) -> None:
        if model.libvmaf_only:
            raise only_libvmaf_has(", ".join(model.libvmaf_only))
        super().__init__(context)
        self._model = model
        self._features = {
            f"{extractor.name}{extractor.suffix}/": BY_EXTRACTOR[extractor.name](extractor, context, options)
            for extractor in model.extractors
        }
        self.history = max(features.history for features in self._features.values())

    def measure(self, batch: Batch) -> Measured:
        return {
            prefix + name: column
            for prefix, features in self._features.items()
            for name, column in features.measure(batch).items()
        }

    def entries(self, measured: Measured) -> Measured:
        return {
            prefix + name: column
            for prefix, features in self._features.items()
            for name, column in features.entries(_under(prefix, measured)).items()
        }

    def finish(self) -> Outcome:
        traces, names = dict[str, Array](), dict[str, str]()
        notes, warnings = self._model.notes(self.context.whole_layout.height), []
        for prefix, features in self._features.items():
            collected, extractor = _under(prefix, self.columns).__getitem__, features.extractor
            traces |= {name + extractor.suffix: trace for name, trace in features.traces(collected).items()}
            names |= extractor.names
            notes += features.notes
            warnings += features.warnings(collected)
        scores = predict(self._model.source, {names[name]: trace for name, trace in traces.items()})
        values = pooled(scores)
        notes = [f"libvmaf {version()}", "The features are from framegauge's own kernels.", *notes]
        return Outcome(values["mean"], values, {"vmaf": scores, **traces}, notes=notes, warnings=warnings)


def _under(prefix: str, columns: Measured) -> Measured:
    return {name.removeprefix(prefix): column for name, column in columns.items() if name.startswith(prefix)}
