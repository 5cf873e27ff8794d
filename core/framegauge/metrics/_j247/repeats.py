"""What counts as a repeated frame. After an encode, a frozen frame is never an exact copy."""

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.metrics._j247.frames import View
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.vmaf.motion import temporal_deviation

BORDER = {"qcif": 3, "cif": 6, "vga": 12}  # J.247 B.1.2
ANALYSIS_BORDER = 10  # J.247 (B-3)


def luma_before(view: View, batch: Batch, side: str) -> Array:
    """For each row of a batch, the `src` or `pvs` luma of the row before. The first row of all stands for itself.

    The meter's `history` must be at least 1.
    """
    pictures: Pictures = getattr(batch, side)

    def shifted() -> Array:
        luma = view.plane(pictures, 0)
        before = view.plane(getattr(batch.earlier[-1], side), 0)[-1:] if batch.earlier else luma[:1]
        return before if batch.size == 1 else array_module(luma).concatenate([before, luma[:-1]])

    return pictures.shared(("j247 before", view.width, view.height), shifted)


def frame_change(view: View, batch: Batch, side: str) -> Array:
    """T[t] of J.247 (B-22, B-23) for each row of a batch, on the backend. It is 0 for the first row of all."""
    pictures: Pictures = getattr(batch, side)
    border = min(BORDER[view.format] + ANALYSIS_BORDER, (min(view.width, view.height) - 1) // 4)
    return pictures.shared(
        ("j247 change", view.width, view.height),
        lambda: pictures.backend.run(
            temporal_deviation, view.plane(pictures, 0), luma_before(view, batch, side), border
        ),
    )


def repeated(changes: Array) -> Array:
    """J.247 (B-25): the frames whose change is at most a tenth of the video's mean. The first never is."""
    flags = np.zeros(len(changes), bool)
    if len(changes) > 1:
        flags[1:] = changes[1:] <= 0.1 * changes[1:].mean()
    return flags
