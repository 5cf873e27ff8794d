"""Finds black bars around a picture. Only line means and a coarse grid of a frame on a GPU come to the host."""

from collections.abc import Iterable

import numpy as np

from framegauge.result import Area
from framegauge.video.arrays import on_host
from framegauge_gpu import Array

DARKEST_PICTURE = 26
"""A line whose mean stays under this in every frame may be a bar: black is 16 or 0, and coding adds noise."""
LIT_LEVEL = DARKEST_PICTURE + 6
"""Lines above this are clearly no bar."""
BAR_TOLERANCE = 3.0
"""Levels by which coding noise may lift a line of a bar above the outermost line."""
RINGING_LINES = 8
"""Coding rings into a bar, as far as one block of its transform."""
BLANK_SPREAD = 12
"""Levels. A frame that spans fewer is one flat colour with coding noise."""
DIM = 48
"""In a frame whose median is under this, as at the start of a fade, bars cannot be told from the picture."""


def is_blank(luma: Array, step: int = 4) -> bool:
    return bool(np.ptp(on_host(luma[::step, ::step])) < BLANK_SPREAD)


def could_hide_bars(luma: Array) -> bool:
    edges = (luma[0].mean() + luma[-1].mean()) / 2, (luma[:, 0].mean() + luma[:, -1].mean()) / 2
    has_black_edges = min(map(float, edges)) < DARKEST_PICTURE
    return is_blank(luma) or bool(has_black_edges and np.median(on_host(luma[::4, ::4])) < DIM)


def line_levels(lumas: Iterable[Array]) -> list[Array]:
    """The highest mean that each column and each row reaches, as two arrays. With no frames, the list is empty."""
    means = [(on_host(luma[::4].mean(axis=0)), on_host(luma[:, ::4].mean(axis=1))) for luma in lumas]
    return [np.max(lines, axis=0) for lines in zip(*means, strict=True)]


def active_area(levels: list[Array], size: tuple[int, int]) -> Area:
    """What the bars in these `line_levels` leave: all of `size` where there are none, or nothing but black."""
    if not levels:
        return Area(0, 0, *size)
    (left, width), (top, height) = map(_active_span, levels)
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
    steps = np.diff(levels[lit[0] - 1 : lit[0] + RINGING_LINES])  # the edge is the first large step among these
    return int(lit[0] + np.argmax(steps >= steps.max() / 2))
