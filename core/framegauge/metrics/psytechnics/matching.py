"""From each frame's best correlation to a match for every frame (J.247 C.4.1.4 and C.4.1.5)."""

import itertools

import numpy as np

from framegauge.measure.pairing import NO_FRAME
from framegauge.metrics._j247.repeats import held
from framegauge_gpu import Array

SUBSET = 10
LEAST_PEAK = 8
"""By Table C.2, the smallest peak whose confidence exceeds three."""


def confident_matches(best: Array, static: Array, blank: Array) -> Array:
    """C.4.1.4: a frame keeps its `best` SRC frame where eight of ten successive moving frames share its delay.

    A subset has room for one such peak, and a frame only ever joins the peak of its own delay. So the confidence
    values that the annex stores never decide anything.
    """
    matches = np.full(len(best), NO_FRAME)
    moving = np.flatnonzero(~static)
    if len(moving) >= SUBSET:
        subsets = np.lib.stride_tricks.sliding_window_view(moving, SUBSET)
        delays = np.where(blank, np.nan, best - np.arange(len(best)))[subsets]
        peaks = (delays[:, :, np.newaxis] == delays[:, np.newaxis]).sum(axis=2)
        accepted = subsets[peaks >= LEAST_PEAK]
        matches[accepted] = best[accepted]
    return matches


def fill_gaps(matches: Array, static: Array, src_frames: int) -> Array:
    """C.4.1.5. A frame that the annex leaves unmatched is not excused: it takes the SRC frame that is due."""
    filled = matches.copy()
    for a, b in itertools.pairwise(np.flatnonzero(matches != NO_FRAME)):
        if b > a + 1:
            gap = np.arange(a + 1, b)
            if matches[a] <= matches[b]:  # back from b, and then the frame at a is held
                filled[gap] = np.maximum(matches[b] - (b - gap), matches[a])
            else:
                filled[gap] = np.minimum(matches[a] + np.cumsum(~static[gap]), src_frames - 1)
    return filled


def running_on(shown: Array, src_frames: int) -> Array:
    """C.4.1.5 on the SRC frames that steps are known to show: the SRC runs on under a freeze that skips ahead.

    The annex has no match for a freeze that lasts to the end. It runs on there too.
    """
    frozen = held(shown)
    filled, last = fill_gaps(np.where(frozen, NO_FRAME, shown), frozen, src_frames), np.flatnonzero(~frozen)[-1]
    filled[last:] = np.minimum(shown[last] + np.arange(len(shown) - last), src_frames - 1)
    return filled


def extend_to_ends(matches: Array, blank: Array, src_frames: int) -> Array:
    """Carry the first and last delay outward while the SRC has frames, short of any blank leader or trailer."""
    extended, steps, pictures = matches.copy(), np.arange(len(matches)), np.flatnonzero(~blank)
    first, last = np.flatnonzero(matches != NO_FRAME)[[0, -1]]
    for end, beyond in ((first, slice(pictures[0], first)), (last, slice(last + 1, pictures[-1] + 1))):
        due = matches[end] + steps[beyond] - end
        extended[beyond] = np.where((due >= 0) & (due < src_frames), due, NO_FRAME)
    return extended
