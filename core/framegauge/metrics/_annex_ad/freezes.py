"""Which steps show the same picture again, when the source had moved on."""

import numpy as np

from framegauge.metrics._j247.repeats import repeated
from framegauge_gpu import Array

# Without this margin, a quiet passage would count as frozen wherever the two videos straddle their thresholds.
LOST_MOTION = 0.5


def stands_still(pvs_change: Array, pvs_repeated: Array, src_change: Array, src_repeated: Array) -> Array:
    """The PVS repeats by J.247 (B-25) where the SRC does not."""
    still: Array = pvs_repeated & ~src_repeated & (pvs_change < LOST_MOTION * src_change)
    return still


def frozen_steps(src_frames: Array, src_change: Array, pvs_change: Array) -> Array:
    """The steps where the pairing holds a SRC frame, or where it runs on and the PVS stands still."""
    held = np.diff(src_frames, prepend=-1) == 0
    frozen: Array = held | stands_still(pvs_change, repeated(pvs_change), src_change, repeated(src_change))
    return frozen


def counted_steps(steps: int, fps: float) -> Array:
    """All but the video's first and last half second, where a freeze goes unnoticed. At least half of a short one."""
    margin = min(round(fps / 2), steps // 4)
    counted = np.zeros(steps, bool)
    counted[margin : steps - margin] = True
    return counted


def showings(frozen: Array) -> tuple[Array, Array]:
    """For each picture, the step at which it appears, and for how many steps it stays."""
    firsts = np.union1d([0], np.flatnonzero(~frozen))
    return firsts, np.diff(firsts, append=len(frozen))
