"""The meters that libvmaf does the work of. Those of one comparison share a run of it."""

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._libvmaf.library import version
from framegauge.metrics._libvmaf.run import Run, Task
from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array


class LibvmafMeter(RowMeter):
    """libvmaf takes frames in order and has threads of its own, so all the work starts from `collect`."""

    # What the motion of the `hfr` models needs. All take the same, so that those in one run are fed the same rows.
    history, lookahead = 4, 2

    def __init__(self, context: Context, task: Task, layout: Layout | None = None) -> None:
        """`layout` is that of the frames that `converted` gives."""
        super().__init__(context)
        self._extractor = task.extractor
        self._run = _run_with_room(context, task.extractor, layout or context.layout)
        self._run.tasks[task.extractor] = task
        self._fed: list[int] = []

    def converted(self, frame: Frame) -> Frame:
        return frame

    def measure(self, batch: Batch) -> Measured:
        return {}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self._fed += range(batch.first, batch.rows.stop)
        if self._run.fed < len(self._fed):  # or another of its meters has been here
            for src, pvs in zip(batch.src.frames, batch.pvs.frames, strict=True):
                self._run.feed(self.converted(src), self.converted(pvs))

    def flush(self) -> None:
        if self._run.fed:
            self._run.finish()
        own = self._run.traces.get(self._extractor, {})
        self.keep(self._fed, {name: trace for name, trace in own.items() if len(trace) == len(self._fed)})
        self._fed = []

    def close(self) -> None:
        self._run.close()

    def reported(self) -> tuple[dict[str, Array], str]:
        """This meter's per-frame numbers, and a note of libvmaf's version."""
        if not self.known.all():
            layout = self.context.layout
            raise NotApplicableError(f"libvmaf could not measure {layout.width}x{layout.height}")
        return self.columns, f"libvmaf {version()}"


def _run_with_room(context: Context, extractor: str, layout: Layout) -> Run:
    """A run has each extractor once, and one model."""
    runs: list[Run] = context.shared.setdefault(Run, [])
    if not (open_runs := [run for run in runs if run.layout == layout and extractor not in run.tasks]):
        # Each of libvmaf's threads holds buffers of its own, so encodes measured side by side share the cores.
        open_runs = [Run(layout, context.own_threads)]
        runs += open_runs
    return open_runs[0]
