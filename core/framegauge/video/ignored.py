"""The rectangles that `ignore` names, on their way from the SRC's pixels to those of the planes that are measured."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from framegauge.errors import InputError
from framegauge.result import Area
from framegauge.video.frames import Layout
from framegauge_gpu import Array

Areas = tuple[Area, ...]

SPILL = 3
"""How far scaling spreads an overlay past its edge, in pixels of the coarser video."""


def within_src(areas: Iterable[Area], size: tuple[int, int]) -> Areas:
    """Cut to the SRC's picture, in which each must have a part."""
    whole, kept = Area(0, 0, *size), []
    for area in areas:
        if not (inside := area.within(whole)):
            raise InputError(f"the area to ignore, {area}, lies outside the SRC's {size[0]}x{size[1]} pixels")
        kept.append(inside)
    return tuple(kept)


def covering(area: Area, size: tuple[int, int], to: tuple[int, int]) -> Area:
    """All the pixels that `area` of a picture of `size` touches, in the same picture at the size `to`."""
    left, top = area.x * to[0] // size[0], area.y * to[1] // size[1]
    right, bottom = -(-(area.x + area.width) * to[0] // size[0]), -(-(area.y + area.height) * to[1] // size[1])
    return Area(left, top, right - left, bottom - top)


def with_spill(area: Area, pixel: float) -> Area:
    """`pixel` is the size of the coarser video's. A thin area grows less, or a few lines could hide a picture."""
    across, down = (min(math.ceil(SPILL * pixel), side // 2) for side in (area.width, area.height))
    return Area(area.x - across, area.y - down, area.width + 2 * across, area.height + 2 * down)


def in_crop(areas: Iterable[Area], crop: Area) -> Areas:
    """What of them lies in `crop`, counted from its corner."""
    inside = filter(None, (area.within(crop) for area in areas))
    return tuple(dataclasses.replace(area, x=area.x - crop.x, y=area.y - crop.y) for area in inside)


def in_overlap(areas: Iterable[Area], whole: Layout, dx: int, dy: int) -> Areas:
    """From the whole layout to the overlap that a shift leaves, in which both pictures have them at one place."""
    overlap = whole.overlap(dx, dy)
    return in_crop(areas, Area(max(int(dx), 0), max(int(dy), 0), overlap.width, overlap.height))


def ignored_samples(areas: Iterable[Area], shape: tuple[int, int], step: tuple[int, int] = (1, 1)) -> Array:
    """Flags each sample that touches an area, in a plane that has one sample for `step` pixels across and down."""
    flags = np.zeros(shape, bool)
    for area in areas:
        part = covering(area, step, (1, 1))
        flags[part.y : part.y + part.height, part.x : part.x + part.width] = True
    return flags


def counted_in(areas: Iterable[Area], crop: Area, shape: tuple[int, ...]) -> Array:
    """Flags the samples that touch no area, in a plane of any `shape` that shows `crop`. If none is, then all."""
    rows, columns = shape
    scaled = (covering(area, (crop.width, crop.height), (columns, rows)) for area in in_crop(areas, crop))
    ignored = ignored_samples(scaled, (rows, columns))
    return ignored if ignored.all() else ~ignored


def ignored_share(areas: Sequence[Area], picture: Area) -> float:
    return float(ignored_samples(in_crop(areas, picture), (picture.height, picture.width)).mean()) if areas else 0.0
