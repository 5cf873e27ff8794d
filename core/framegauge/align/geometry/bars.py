"""Finds black bars around a picture."""

from collections.abc import Sequence

import numpy as np

from framegauge.result import Area
from framegauge_gpu import Array

DARKEST_PICTURE = 26
"""A line whose mean stays under this in every frame may be a bar: black is 16 or 0, and coding adds noise."""
LIT_LEVEL = DARKEST_PICTURE + 6
"""Lines above this are clearly no bar."""
BAR_TOLERANCE = 3.0


def line_levels(lumas: Sequence[Array]) -> tuple[Array, Array]:
    """The highest mean that each column and each row reaches."""
    columns = np.max([luma[::4].mean(axis=0) for luma in lumas], axis=0)
    rows = np.max([luma[:, ::4].mean(axis=1) for luma in lumas], axis=0)
    return columns, rows


def active_area(lumas: Sequence[Array], size: tuple[int, int]) -> Area:
    """What the bars leave: all of `size` where there are none, or where there is nothing but black."""
    if not lumas:
        return Area(0, 0, *size)
    (left, width), (top, height) = map(_active_span, line_levels(lumas))
    return Area(left, top, width, height)


def _active_span(levels: Array) -> tuple[int, int]:
    before, after = _bar_thickness(levels), _bar_thickness(levels[::-1])
    return (0, len(levels)) if before + after >= len(levels) else (before, len(levels) - before - after)


def _bar_thickness(levels: Array) -> int:
    if levels[0] >= DARKEST_PICTURE:
        return 0
    lit = np.flatnonzero(levels > levels[0] + BAR_TOLERANCE)
    if not len(lit):
        return len(levels)
    # Coding rings into the bar, so the edge is the first large step near the first lit line.
    steps = np.diff(levels[lit[0] - 1 : lit[0] + 8])
    return int(lit[0] + np.argmax(steps >= steps.max() / 2))
