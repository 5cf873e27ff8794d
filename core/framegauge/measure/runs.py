"""Runs and selections of frames."""

import numpy as np

from framegauge_gpu import Array


def runs(flags: Array) -> list[tuple[int, int]]:
    """The start and stop of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def starts_and_lengths(changes: Array) -> tuple[Array, Array]:
    """Of the runs of like items. `changes` flags each item after the first that differs from the one before."""
    starts = np.append(0, np.flatnonzero(changes) + 1)
    return starts, np.diff(starts, append=len(changes) + 1)


def widened(flags: Array, margin: int) -> Array:
    """True within `margin` of a true flag."""
    return np.convolve(flags, np.ones(2 * margin + 1))[margin:-margin] > 0


def spread_over(frames: int, count: int) -> Array:
    """Up to `count` of so many frames, evenly spaced and away from the ends."""
    return np.unique((2 * np.arange(count) + 1) * frames // (2 * count))


def frames_in(firsts: Array, lasts: Array) -> Array:
    """The frames that lie from any of `firsts` to its one of `lasts`, in order."""
    order = firsts.argsort()
    firsts, stops = firsts[order], np.maximum.accumulate(lasts[order]) + 1
    counts = np.maximum(stops - np.maximum(firsts, np.append(firsts[:1], stops[:-1])), 0)
    frames: Array = np.repeat(stops - counts.cumsum(), counts) + np.arange(counts.sum())
    return frames


def frames_near(frames: int, *groups: tuple[Array, int]) -> Array:
    """Those of a video's `frames` that are within a slack of a centre. Each group has some centres and their slack."""
    ends = np.concatenate([np.add.outer(centres, (-slack, slack)) for centres, slack in groups])
    return frames_in(*ends.clip(0, frames - 1).T)
