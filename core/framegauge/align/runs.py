"""Runs and selections of frames."""

from collections.abc import Iterable

import numpy as np

from framegauge_gpu import Array


def runs(flags: Array) -> list[tuple[int, int]]:
    """The start and stop of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def widened(flags: Array, margin: int) -> Array:
    """True within `margin` of a true flag."""
    totals = np.concatenate([[0], np.cumsum(flags)])
    index = np.arange(len(flags))
    near: Array = totals[np.minimum(index + margin + 1, len(flags))] > totals[np.maximum(index - margin, 0)]
    return near


def spread_over(frames: int, count: int) -> Array:
    """Up to `count` of so many frames, evenly spaced and away from the ends."""
    return np.unique((2 * np.arange(count) + 1) * frames // (2 * count))


def frames_in(spans: Iterable[tuple[int, int]], frames: int) -> Array:
    """The frames of a video that lie in any of the spans, each given by its first and last. Never none."""
    merged: list[list[int]] = []
    for first, last in sorted(np.clip(np.array(list(spans)), 0, frames - 1).tolist()):
        if merged and first <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return np.concatenate([np.arange(first, last + 1) for first, last in merged])
