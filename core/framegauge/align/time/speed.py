"""How fast the PVS plays its SRC. The SRC's frames under another rate tag are no lower a bit rate."""

import numpy as np

from framegauge.align.time.cadences import unrounded
from framegauge.measure.meter import Context
from framegauge.measure.runs import runs
from framegauge.video.files.timing import CLOCK_ROUNDING
from framegauge_gpu import Array


def playing_speed(context: Context, matched: Array, playing: Array) -> float:
    """Seconds of the SRC for each of the PVS. `playing` marks the steps from frame to frame that are no fault."""
    src_period, pvs_period = 1 / context.src_fps, 1 / context.pvs_fps
    playing = _between_pictures(playing, np.diff(matched) != 0)
    src_time = np.diff(unrounded(context.src_times, src_period)[matched])[playing].sum()
    pvs_time = np.diff(unrounded(context.pvs_times, pvs_period))[playing].sum()
    # A rate converter shows each frame up to a period early or late.
    slack = 2 * CLOCK_ROUNDING if (np.diff(matched)[playing] == 1).all() else max(src_period, pvs_period)
    if not src_time or abs(src_time - pvs_time) <= slack * len(runs(playing)):
        return 1.0
    return float(src_time / pvs_time)


def _between_pictures(playing: Array, moves: Array) -> Array:
    """Where frames repeat, the first and last picture of a run may be cut short, and so tell nothing."""
    kept = np.zeros(len(playing), bool)
    for start, stop in runs(playing):
        changes = start + np.flatnonzero(moves[start:stop])
        if len(changes) == stop - start:
            kept[start:stop] = True
        elif len(changes):
            kept[changes[0] + 1 : changes[-1] + 1] = True
    return kept


def speed_by_position(context: Context) -> float:
    """With no look at the pictures, only a PVS of as many frames can be taken to hold the SRC's."""
    frames = len(context.pvs_times)
    if frames != len(context.src_times):
        return 1.0
    return playing_speed(context, np.arange(frames), np.ones(frames - 1, bool))
