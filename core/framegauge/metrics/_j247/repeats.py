"""What counts as a repeated frame. After an encode, a frozen frame is never an exact copy."""

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.metrics._features import rows_before
from framegauge.metrics._j247.frames import View
from framegauge_gpu import Array
from framegauge_gpu.reference.vmaf.motion import temporal_deviation

BORDER = {"qcif": 3, "cif": 6, "vga": 12}  # J.247 B.1.2
ANALYSIS_BORDER = 10  # J.247 (B-3)


def frame_change(view: View, batch: Batch, side: str) -> Array:
    """T[t] of J.247 (B-22, B-23) for each row of a batch, on the backend. The meter's `history` must be at least 1."""
    pictures: Pictures = getattr(batch, side)
    border = min(BORDER[view.format] + ANALYSIS_BORDER, (min(view.width, view.height) - 1) // 4)

    def measure() -> Array:
        before = rows_before(batch, lambda each: view.plane(getattr(each, side), 0))
        return pictures.backend.run(temporal_deviation, view.plane(pictures, 0), before, border)

    return pictures.shared(("j247 change", view.width, view.height), measure)


def held(src_frames: Array) -> Array:
    """The steps that show the same SRC frame as the step before."""
    flags: Array = np.diff(src_frames, prepend=-1) == 0
    return flags


def run_lengths(flags: Array) -> Array:
    """For each element, how many set flags end at it."""
    index = np.arange(len(flags))
    lengths: Array = index - np.maximum.accumulate(np.where(flags, -1, index))
    return lengths


def repeated(changes: Array) -> Array:
    """J.247 (B-25): the frames whose change is at most a tenth of the video's mean. The first never is."""
    flags = np.zeros(len(changes), bool)
    if len(changes) > 1:
        flags[1:] = changes[1:] <= 0.1 * changes[1:].mean()
    return flags
