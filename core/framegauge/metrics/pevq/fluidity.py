"""Which frames stand still, and what that means for the matching: J.247 B.1.4, (B-48) and (B-49)."""

import numpy as np

from framegauge.metrics._j247.repeats import repeated, run_lengths
from framegauge_gpu import Array


def fluidity(changes: Array) -> Array:
    """J.247 (B-24, B-25): for how many frames the picture has stood still."""
    return run_lengths(repeated(changes))


def matching_by_stillness(src: Array, src_changes: Array, pvs_changes: Array) -> Array:
    """MatchingPictureIndex where frames were paired by position, so that `src` says nothing of freezes.

    A PVS frame holds the picture before it where B-25 calls it a repeat, and it changes by less than a tenth of
    what the SRC does there. A coarse encode of a quiet scene passes the first test alone.
    """
    frozen = repeated(pvs_changes) & ~repeated(src_changes) & (pvs_changes <= 0.1 * src_changes)
    # A repeat of the SRC's own does not end a freeze.
    undecided = run_lengths(repeated(pvs_changes) & repeated(src_changes))
    steps = np.arange(len(src))
    held: Array = src[steps - run_lengths(frozen[steps - undecided])]
    return held


def matching_index(best: Array, src_fluidity: Array) -> Array:
    """J.247 (B-48), for the SRC frames that fit `best`. The frames of a still range of the SRC stand for each other.

    The text takes the first of them, which makes the SRC's own stillness a freeze. This takes the one that is due.
    """
    firsts = np.arange(len(src_fluidity)) - src_fluidity
    lasts = np.searchsorted(firsts, firsts, side="right") - 1
    matching = best.copy()
    # Noise picks the best frame of a still opening. Too late a start would run out of it, and read as a freeze.
    opening = np.logical_and.accumulate(firsts[best] == firsts[best[0]]).sum()
    matching[0] = np.clip(lasts[best[0]] + 1 - opening, firsts[best[0]], best[0])
    for step in range(1, len(best)):
        matching[step] = min(max(matching[step - 1] + 1, firsts[best[step]]), lasts[best[step]])
    return matching


def smoothed_matching(matching: Array, pvs_fluidity: Array) -> Array:
    """J.247 (B-49): the SRC runs on while the PVS stands still."""
    steps = np.arange(len(matching))
    held = np.minimum(pvs_fluidity, steps)
    smoothed: Array = matching[steps - held] + held
    return smoothed
