"""VMAF v1's chroma feature, `speed_chroma_uv`, for a batch."""

from collections.abc import Callable

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured
from framegauge.result import Notice
from framegauge.video.frames import Layout
from framegauge_gpu import Array
from framegauge_gpu.reference.vmaf import speed

PLANES = {1: "u", 2: "v"}


class ChromaSpeed:
    """Raises `NotApplicableError` at a size where libvmaf crashes, or where it never measures the chroma."""

    def __init__(self, layout: Layout, prescale: float) -> None:
        step_x, step_y = layout.chroma_step
        self._shape, self._prescale = (layout.height // step_y, layout.width // step_x), prescale
        if speed.patch_count(self._shape, prescale) <= speed.ELEMENTS:
            side = int(np.ceil((2 * speed.BLOCK * speed.REDUCTION - 0.5) / prescale))
            raise NotApplicableError(
                f"at {layout.width}x{layout.height} the chroma is too small for the model to measure, and "
                f"{side * step_x}x{side * step_y} is enough; --display 1920x1080 scales both videos to a screen"
            )

    def measure(self, batch: Batch) -> Measured:
        """Columns for the meter to keep, still on the backend."""
        measured = {}
        for index, name in PLANES.items():
            measured[f"speed_{name}"], measured[f"singular_{name}"] = self._channel(batch, index)
        return measured

    def _channel(self, batch: Batch, index: int) -> tuple[Array, Array]:
        src, pvs, settings = batch.src, batch.pvs, (batch.pvs.layout.depth, self._shape, self._prescale)
        return pvs.shared(
            ("speed", index, settings),
            lambda: pvs.backend.run(speed.entropic_difference, src.plane(index), pvs.plane(index), *settings),
        )


def chroma_traces(collected: Callable[[str], Array], cap: float) -> dict[str, Array]:
    """`u`, `v` and `uv`, which is the mean of those that are singular in neither video. Exactly 0 is no value."""
    channels = {name: collected(f"speed_{name}") for name in PLANES.values()}
    measured = sum(collected(f"singular_{name}") == 0 for name in channels)
    traces = {**channels, "uv": sum(channels.values()) / np.maximum(measured, 1)}
    return {name: np.minimum(trace, cap) for name, trace in traces.items()}


def chroma_warnings(collected: Callable[[str], Array]) -> list[Notice]:
    """Where a plane is left out although one video has detail in it, as when the PVS has lost its colour."""
    unseen = np.any([collected(f"singular_{name}") == 1 for name in PLANES.values()], axis=0)
    if not unseen.any():
        return []
    message = (
        f"in {unseen.sum()} of {len(unseen)} frames a chroma plane is flat in only one of the videos; "
        "VMAF v1 leaves such a plane out, so its score misses that change of colour"
    )
    return [Notice("chroma_not_measured", message)]
