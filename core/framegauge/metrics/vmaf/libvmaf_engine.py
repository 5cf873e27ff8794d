"""VMAF with libvmaf's own features, at the sizes where libvmaf can be trusted.

The limits were found by trying libvmaf 3.2, which checks few of them: it crashes, or reads outside the picture.
"""

import math

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Options
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._libvmaf_pooling import pooled
from framegauge.metrics.vmaf.bindings.library import version
from framegauge.metrics.vmaf.bindings.run import MODEL, Run
from framegauge.metrics.vmaf.features import banding_for
from framegauge.metrics.vmaf.models import Model
from framegauge.result import Notice
from framegauge.video.frames import Layout
from framegauge_gpu import Array

CHROMA_SIDE = 80
"""After the model's prescale."""
WIDEST_SHAPE = 8


class LibvmafVmafMeter(RowMeter):
    """libvmaf takes frames in order and has threads of its own, so all the work starts from `collect`."""

    history, lookahead = 4, 2  # what the motion of the `hfr` models needs

    def __init__(self, context: Context, model: Model, options: Options) -> None:
        super().__init__(context)
        layout, self._notes = context.layout, model.notes(context.whole_layout.height)
        encode: dict[str, int] = {}
        for extractor in model.using("speed_chroma"):
            _check_chroma(model, layout, extractor["speed_prescale"])
        for extractor in model.using("cambi"):
            banding = banding_for(extractor, context, options)
            (width, height), self._notes = banding.size, self._notes + banding.notes
            if width > WIDEST_SHAPE * height:
                raise NotApplicableError(f"libvmaf's CAMBI needs a width of at most {WIDEST_SHAPE} times the height")
            if banding.size != (layout.width, layout.height):
                encode |= {"enc_width": width, "enc_height": height}
            if banding.depth != layout.depth:
                encode |= {"enc_bitdepth": banding.depth}
        traces: dict[str, str] = {}
        for extractor in model.extractors:
            if not extractor.unknown_options:  # or its features' names are unknown too
                told = extractor.with_options(**encode) if extractor.name == "cambi" else extractor
                traces |= zip(extractor.names, told.names.values(), strict=True)
        # Each of libvmaf's threads holds buffers of its own, so encodes measured side by side share the cores.
        self._run = Run(layout, context.own_threads, model.source, traces, **encode)
        self._fed: list[int] = []

    def measure(self, batch: Batch) -> Measured:
        return {}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self._fed += range(batch.first, batch.rows.stop)
        for src, pvs in zip(batch.src.frames, batch.pvs.frames, strict=True):
            self._run.feed(src, pvs)

    def flush(self) -> None:
        if self._fed:
            self._run.finish()
            self.keep(self._fed, self._run.traces)
            self._fed = []

    def close(self) -> None:
        self._run.close()

    def finish(self) -> Outcome:
        layout, traces = self.context.layout, self.columns
        if not self.known.all():
            raise NotApplicableError(f"libvmaf could not measure {layout.width}x{layout.height}")
        values = pooled(traces[MODEL])
        warnings = [
            _no_chroma(trace)
            for name, trace in traces.items()
            if name.startswith("speed_chroma_uv") and not trace.all()
        ]
        return Outcome(values["mean"], values, traces, notes=[f"libvmaf {version()}", *self._notes], warnings=warnings)


def _check_chroma(model: Model, layout: Layout, prescale: float) -> None:
    width, height = (math.ceil((CHROMA_SIDE - 0.5) / prescale) * step for step in layout.chroma_step)
    if layout.width < width or layout.height < height:
        raise NotApplicableError(
            f"model {model.name} needs at least {width}x{height} pixels, "
            f"and the picture is {layout.width}x{layout.height}"
        )


def _no_chroma(chroma: Array) -> Notice:
    message = (
        f"in {(chroma == 0).sum()} of {len(chroma)} frames libvmaf did not measure the chroma, which is flat in one of "
        "the videos or too small for the model; there the score misses any change of colour"
    )
    return Notice("chroma_not_measured", message)
