"""The ways in which one video's picture may lie in the other's, from sizes and bars alone."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.align.geometry.bars import LIT_LEVEL, active_area
from framegauge.align.geometry.preview import Preview
from framegauge.align.geometry.transform import Transform, shift_reach, spans
from framegauge.result import Area
from framegauge.video.conversion.convert import scaled_area
from framegauge_gpu import Array

SHAPE_TOLERANCE = 0.025
"""Encoders round sizes to 2, 8 or 16, which changes the shape by up to about this."""
PADDING = 32
"""Sizes this close are more often padded or trimmed, as 1088 lines are, than scaled."""
MAX_STRETCH = 1.5
"""Enough for 720x576 or 1440x1080 that stands for 16:9 and has lost its tag."""
THINNEST_BAR = 4
"""Pixels. Thinner dark edges come from scalers and from blanking."""
OFF_CENTRE = 0.05
"""Of a side. Bars are centred, so two that differ by more than this are dark picture."""
EDGE_SLACK = 4
"""Pixels by which coding may blur the edge of a bar."""


@dataclass(frozen=True)
class Framing:
    """`pvs` is scaled to the size of `src`. Both are areas of the upright pictures."""

    src: Area
    pvs: Area
    stretched: bool = False
    confirmed: bool = True
    """False for a crop that the pictures do not bear out."""
    registered: bool = False
    """Whether it was measured on the pictures of the whole video, and not only chosen from the likely ones."""
    shift: tuple[int, int] = (0, 0)
    """By which the scaled PVS is known to be shifted. It is left to the aligner."""
    fraction: tuple[float, float] = (0.0, 0.0)
    """A further shift by part of a pixel, which is not undone."""

    @property
    def transform(self) -> Transform:
        shifted = dataclasses.replace(self.src, x=self.src.x + self.shift[0], y=self.src.y + self.shift[1])
        return Transform.between(self.pvs, shifted)

    def crops_as(self, other: "Framing") -> bool:
        return (self.src, self.pvs) == (other.src, other.pvs)


def _aspect_change(framing: Framing) -> float:
    return (framing.pvs.width / framing.pvs.height) / (framing.src.width / framing.src.height)


def distortion(framing: Framing, src: Preview, pvs: Preview) -> float:
    """The log of how far the shapes differ: as stored or as displayed, since the tag for non-square pixels is lost."""
    stored = _aspect_change(framing)
    displayed = stored * pvs.video.pixel_aspect / src.video.pixel_aspect
    return min(abs(math.log(stored)), abs(math.log(displayed)))


def same_shape(framing: Framing, src: Preview, pvs: Preview) -> bool:
    tolerance = max(SHAPE_TOLERANCE, 2 / min(framing.pvs.width, framing.pvs.height, framing.src.height))
    return distortion(framing, src, pvs) <= tolerance


def padded(whole: Framing) -> Iterator[Framing]:
    """The common size at the same scale, from the start, the middle or the end of the larger picture."""
    src, pvs = whole.src, whole.pvs
    width, height = min(src.width, pvs.width), min(src.height, pvs.height)
    spare_x, spare_y = abs(src.width - pvs.width), abs(src.height - pvs.height)
    if src != pvs and spare_x <= min(PADDING, width // 4) and spare_y <= min(PADDING, height // 4):
        for across, down in itertools.product((0, 1, 2), repeat=2):
            src_part, pvs_part = (
                Area((side.width - width) * across // 2, (side.height - height) * down // 2, width, height)
                for side in (src, pvs)
            )
            yield Framing(src_part, pvs_part)


def one_sided_bars(whole: Framing, src: list[Array], pvs: list[Array], *, src_only: bool = False) -> Framing | None:
    """The common picture, where one video has bars over what the other shows, from the `line_levels` of each."""
    if not (src and pvs):
        return None
    size, pvs_size = (whole.src.width, whole.src.height), (whole.pvs.width, whole.pvs.height)
    src_area, pvs_area = active_area(src, size), scaled_area(active_area(pvs, pvs_size), pvs_size, size)
    if src_area == pvs_area:
        return None
    common_spans = []
    for extent, src_levels, pvs_levels, src_span, pvs_span in zip(
        size, src, pvs, spans(src_area), spans(pvs_area), strict=True
    ):
        sides = [(src_span, pvs_levels)] if src_only else [(pvs_span, src_levels), (src_span, pvs_levels)]
        covering = [span for span, other in sides if _covers_picture(span, extent, other)]
        start, stop = covering[0] if covering and not _shifted(src_span, pvs_span, extent) else (0, extent)
        common_spans.append((start + start % 2, stop if stop == extent else stop - stop % 2))  # on the chroma grid
    (left, right), (top, bottom) = common_spans
    common = Area(left, top, right - left, bottom - top)
    if common == whole.src or min(common.width, common.height) < 2:
        return None
    return Framing(common, scaled_area(common, size, pvs_size))


def _shifted(src_span: tuple[int, int], pvs_span: tuple[int, int], extent: int) -> bool:
    """Whether both edges have moved a little in one direction, as when the SRC's own bars shift with its picture."""
    moves = np.subtract(pvs_span, src_span)
    return bool(moves.prod() > 0 and np.abs(moves).max() <= shift_reach(extent) + EDGE_SLACK)


def _covers_picture(span: tuple[int, int], extent: int, other_levels: Array) -> bool:
    """Whether bars outside `span` lie where the other video is lit. A bar on one edge alone is a shift."""
    start, stop = span
    if min(start, extent - stop) < THINNEST_BAR or abs(start - (extent - stop)) > OFF_CENTRE * extent:
        return False
    scale = len(other_levels) / extent
    outer = (
        other_levels[: max(1, int(start * scale / 2))],
        other_levels[-max(1, int((extent - stop) * scale / 2)) :],
    )
    return bool(max(levels.mean() for levels in outer) > LIT_LEVEL)


def boxed(whole: Framing, src: Preview, pvs: Preview) -> Iterator[Framing]:
    """One picture, whole or without its bars, inside the other's bars."""
    src_area, pvs_area = src.active_area, pvs.active_area
    pixel_ratio = src.video.pixel_aspect / pvs.video.pixel_aspect
    found = [
        *(Framing(whole.src, area) for area in _fits(whole.src, whole.pvs, pvs_area, pixel_ratio)),
        *(Framing(area, whole.pvs) for area in _fits(whole.pvs, whole.src, src_area, 1 / pixel_ratio)),
        Framing(src_area, pvs_area),
    ]
    yield from (framing for framing in found if framing != whole and same_shape(framing, src, pvs))


def _fits(picture: Area, box: Area, active: Area, pixel_ratio: float) -> Iterator[Area]:
    """Where `picture` may lie in `box`, whose bars leave `active`. Coding blurs their edge, so sizes lead."""
    if active == box:
        return
    sizes = _fitted_sizes(picture, box, pixel_ratio)
    for width, height in sorted(sizes, key=lambda size: abs(size[0] - active.width) + abs(size[1] - active.height)):
        spare_x, spare_y = box.width - width, box.height - height
        if min(spare_x, spare_y) < 0 or width < active.width - EDGE_SLACK or height < active.height - EDGE_SLACK:
            continue
        centred = [(spare_x // 4 * 2, spare_y // 4 * 2), (spare_x // 2, spare_y // 2)]
        found = (min(active.x, spare_x), min(active.y, spare_y))
        exact = (width, height) == (active.width, active.height)
        places = (Area(x, y, width, height) for x, y in ([found, *centred] if exact else [*centred, found]))
        yield from (place for place in places if _holds(place, active))
    yield active


def _fitted_sizes(picture: Area, box: Area, pixel_ratio: float) -> list[tuple[int, int]]:
    """The picture's own size, and the even sizes at which it just fills `box`, as stored or as displayed."""
    sizes = [(picture.width, picture.height)]
    for shape in (picture.width / picture.height * ratio for ratio in (1, pixel_ratio)):
        width, height = min(box.width, box.height * shape), min(box.height, box.width / shape)
        sizes += [(2 * rounding(width / 2), 2 * rounding(height / 2)) for rounding in (round, math.floor, math.ceil)]
    return [size for size in sizes if min(size) > 0]


def _holds(outer: Area, inner: Area) -> bool:
    return all(
        start - EDGE_SLACK <= inner_start and inner_stop <= stop + EDGE_SLACK
        for (start, stop), (inner_start, inner_stop) in zip(spans(outer), spans(inner), strict=True)
    )


def cut_or_stretched(whole: Framing) -> Iterator[Framing]:
    """The middle of the wider or taller picture, at the same scale or filling the other; or a stretch."""
    src, pvs = whole.src, whole.pvs
    width, height = min(src.width, pvs.width), min(src.height, pvs.height)
    yield Framing(_middle(src, width, height), _middle(pvs, width, height))
    shape = pvs.width / pvs.height
    yield Framing(
        _middle(src, min(src.width, round(src.height * shape)), min(src.height, round(src.width / shape))),
        pvs,
    )
    if abs(math.log(_aspect_change(whole))) <= math.log(MAX_STRETCH):
        yield Framing(src, pvs, stretched=True)


def _middle(area: Area, width: int, height: int) -> Area:
    return Area((area.width - width) // 4 * 2, (area.height - height) // 4 * 2, max(width, 1), max(height, 1))
