"""Which steps show the same picture again, when the source had moved on."""

import numpy as np

from framegauge.measure.runs import starts_and_lengths
from framegauge.metrics._j247.repeats import held, repeated
from framegauge_gpu import Array

# Without this margin, a quiet passage would count as frozen wherever the two videos straddle their thresholds.
LOST_MOTION = 0.5
# One step of missed motion adds about its squared change to the error, and less where the PVS is blurred.
ERROR_GROWTH = 0.25


def stands_still(pvs_change: Array, pvs_repeated: Array, src_change: Array, src_repeated: Array) -> Array:
    """The PVS repeats by J.247 (B-25) where the SRC does not."""
    still: Array = pvs_repeated & ~src_repeated & (pvs_change < LOST_MOTION * src_change)
    return still


def frozen_steps(src_frames: Array, src_change: Array, pvs_change: Array, errors: Array) -> Array:
    """The steps where the pairing holds a SRC frame, or where it runs on and leaves a still PVS behind."""
    still = stands_still(pvs_change, repeated(pvs_change), src_change, repeated(src_change))
    frozen: Array = held(src_frames) | left_behind(still, src_change, errors)
    return frozen


def left_behind(still: Array, src_change: Array, errors: Array) -> Array:
    """The runs of `still` steps over which the mean squared error grows.

    An encoder that drops the noise of a still scene also stands still while the SRC changes, but at a steady error.
    """
    firsts, lengths = showings(still)
    growth = np.maximum.reduceat(errors, firsts) - errors[firsts]
    missed = np.add.reduceat(src_change**2 * still, firsts) / np.maximum(lengths - 1, 1)
    behind: Array = still & (growth > ERROR_GROWTH * missed).repeat(lengths)
    return behind


def showings(frozen: Array) -> tuple[Array, Array]:
    """For each picture, the step at which it appears, and for how many steps it stays."""
    return starts_and_lengths(~frozen[1:])
