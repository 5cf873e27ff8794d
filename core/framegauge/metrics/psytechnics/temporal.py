"""Frozen and dropped frames, and their two indicators (J.247 C.5.6)."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.runs import runs
from framegauge.metrics._j247.repeats import held, run_lengths
from framegauge_gpu import Array

SKIP_BOUNDS = (0.3307, 4.8754)
SKIP_CUBIC = (-0.030818, 0.42321, -1.9498, 5.4698)
STALE_SECONDS = 0.1
"""Down to 10 fps, pictures in turn still read as motion."""


def dropped_frames(src: Array) -> Array:
    """SkipFlag, for each SRC frame up to the last that is shown. None before the first that is shown counts."""
    flags: Array = np.bincount(src) == 0
    flags[: src.min()] = False
    return flags


def held_steps(pairing: Pairing, pvs: Array) -> Array:
    """Of steps with these PVS frames, those that by the shared alignment show the picture of the step before."""
    shown = pairing.shown_at(pvs)
    flags: Array = held(shown) & (shown != NO_FRAME)
    return flags


def without_still_scenes(frozen: Array, src: Array, src_static: Array) -> Array:
    """Less each freeze under which the SRC ran on and stayed the same picture: nothing was there to be missed."""
    kept = frozen.copy()
    for start, stop in runs(frozen):
        if src[stop - 1] > src[start - 1] and src_static[start : stop + 1].all():
            kept[start:stop] = False
    return kept


def without_still_gaps(dropped: Array, shown: Array, src_static: Array, frozen: Array) -> Array:
    """Less each gap across which the SRC stayed the same picture."""
    kept = dropped.copy()
    for step in np.flatnonzero((np.diff(shown) > 1) & src_static[1:] & ~frozen[:-1]):
        kept[shown[step] : shown[step + 1]] = False
    return kept


def stale(frozen: Array, fps: float) -> Array:
    """The steps whose picture has stood for `STALE_SECONDS` or more."""
    return run_lengths(frozen) >= max(STALE_SECONDS * fps, 1)


def dropped_before(src: Array, dropped: Array) -> Array:
    """For each step, how many dropped SRC frames lie between it and all the steps before."""
    counts: Array = np.diff(np.cumsum(dropped)[np.maximum.accumulate(src)], prepend=0)
    return counts


def dropped_in(window: slice, src: Array, dropped: Array) -> Array:
    """The flags of the SRC frames that a window spans, and of the gap before the next window."""
    following = src[window.stop] if window.stop < len(src) else 0
    return dropped[src[window].min() : max(src[window].max() + 1, following)]


def skip_rating(dropped: Array) -> float:
    """SkipPerCentStDev."""
    return float(np.polyval(SKIP_CUBIC, np.clip(dropped.std(), *SKIP_BOUNDS)))


def freezes_by_window(frozen: Array, windows: Sequence[slice]) -> list[list[int]]:
    """The lengths of each window's freezes. One goes whole to the window with most of it, and to any that it fills."""
    starts = np.array([window.start for window in windows])
    lengths: list[list[int]] = [[] for _ in windows]
    for first, stop in runs(frozen):
        touched = range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, stop))
        shares = {index: min(stop, windows[index].stop) - max(first, windows[index].start) for index in touched}
        for index, share in shares.items():
            if index == max(shares, key=shares.__getitem__) or share == windows[index].stop - windows[index].start:
                lengths[index].append(stop - first)
    return lengths


def freeze_rating(lengths: Sequence[int], steps: int) -> float:
    """T1: the worst bin of the histogram of freezes, or 5 with none."""
    bins = [(100 * length / steps, 100 * length * count / steps) for length, count in Counter(lengths).items()]
    return min((bin_rating(min(one, 100), min(total, 100)) for one, total in bins), default=5.0)


def bin_rating(duration_percent: float, total_percent: float) -> float:
    """T′ of one bin. Its denominator can pass through 0, so all of 0.2 and under stand for 5."""
    f1 = 5.767127 - 0.580342 * float(np.log(3.442218 * duration_percent + 3.772878))
    f2 = -0.00007 * total_percent**2 - 0.088499
    f3 = 0.000328 * total_percent**2 + 0.637424
    return max(1 / max(f2 * f1 + f3, 0.2), 1.0)
