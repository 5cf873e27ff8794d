"""Turns a transform that was measured into a crop of each video, in whole pixels."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from framegauge.align.geometry.bars import LIT_LEVEL
from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.preview import Preview
from framegauge.align.geometry.registration import Registration
from framegauge.align.geometry.transform import Axis, Transform, spans
from framegauge.result import Area
from framegauge_gpu import Array

LEAST_ZOOM = 0.5
"""Pixels over the whole side. A scale that differs by less from the suggested one is that one."""
LEAST_FRACTION = 0.15
"""Of a pixel. A smaller shift is within what scalers and encoders leave."""
WHOLE_PIXEL = 0.65
"""A shift is rounded only from here, so that half a pixel is not undone one way or the other by chance."""
GAIN_TO_MOVE, GAIN_TO_WARN = 0.93, 0.98
"""To what share of the mismatch a change along one axis must bring it. A warning changes no score, so needs less."""
ON_A_PIXEL = 0.2
"""Of a pixel. The fit is about this precise, so an edge that is nearer to a pixel's edge lies on it."""
MOST_TRIMMED = 16
"""Pixels, and at most a sixteenth of the side, that a crop gives up for an edge that is whole in both videos."""

Edges = tuple[int, int]
"""Of one place: in the PVS, and in the SRC."""


def common_picture(found: Registration, src: Preview, pvs: Preview, suggested: Framing | None) -> Framing:
    """`suggested`, perhaps with a shift, wherever that says the same. Black over the SRC's picture stays in."""
    transform = _moved_where_better(found, suggested.transform) if suggested else found.transform
    src_shown = map(_shown, transform.inverse, spans(src.active_area), src.video.size, pvs.levels)
    framing = Framing(*_crops(transform, spans(pvs.whole), src_shown), registered=True)
    if suggested and (shifted := _as_shift(transform, suggested)) and _covers_as_much(shifted, framing):
        framing = shifted
    return dataclasses.replace(framing, fraction=_fraction(found, framing))


def without_shift(framing: Framing) -> Framing:
    """The same overlap, by crops alone."""
    if not any(framing.shift):
        return framing
    src, pvs = _crops(framing.transform, spans(framing.pvs), spans(framing.src))
    return dataclasses.replace(framing, src=src, pvs=pvs, shift=(0, 0))


def _crops(
    transform: Transform, shown: Iterable[tuple[int, int]], src_shown: Iterable[tuple[int, int]]
) -> tuple[Area, Area]:
    """Of the SRC and of the PVS."""
    (left, right), (top, bottom) = map(_ends, transform, shown, src_shown)
    pvs, src = (Area(left[n], top[n], right[n] - left[n], bottom[n] - top[n]) for n in (0, 1))
    return src, pvs


def _moved_where_better(found: Registration, suggested: Transform) -> Transform:
    """The transform that was found, but for each axis on which the suggested one fits about as well."""
    transform = found.transform
    for name, axis in suggested._asdict().items():
        plain = transform._replace(**{name: axis})
        if not found.favours(transform, plain, GAIN_TO_MOVE):
            transform = plain
    return transform


def _shown(axis: Axis, active: tuple[int, int], side: int, pvs_levels: Array) -> tuple[int, int]:
    """One side of the SRC, without those of its bars that lie over picture of the PVS, into which `axis` leads."""

    def covers_picture(start: int, stop: int) -> bool:
        under = pvs_levels[max(round(axis(start)), 0) : max(round(axis(stop)), 0)]
        return bool(len(under) and under.mean() > LIT_LEVEL)

    start, stop = active
    return start if covers_picture(0, start) else 0, stop if covers_picture(stop, side) else side


def _ends(axis: Axis, shown: tuple[int, int], src_shown: tuple[int, int]) -> tuple[Edges, Edges]:
    """Where the common picture starts and stops."""
    middle = sum(axis.overlap(shown, src_shown)) / 2
    if abs(axis.scale - 1) * (shown[1] - shown[0]) < LEAST_ZOOM:
        axis = Axis(1, round(axis(middle) - middle))
    slack = 2 * ON_A_PIXEL * axis.pixel
    start, stop = axis.overlap(shown, (src_shown[0] - slack, src_shown[1] + slack))
    places = range(math.ceil(start), math.floor(stop) + 1)
    reach = min(MOST_TRIMMED, len(places) // 16) + 1
    return _edges(axis, places[:reach], src_shown), _edges(axis, places[::-1][:reach], src_shown)


def _edges(axis: Axis, places: range, src_shown: tuple[int, int]) -> Edges:
    """The first of the PVS's `places` that lies on a pixel's edge in the SRC too, so that no crop is fractional."""
    edges = [(place, min(max(round(axis(place)), src_shown[0]), src_shown[1])) for place in places]
    errors = [abs(axis(pvs) - src) for pvs, src in edges]
    if errors[0] < ON_A_PIXEL * axis.pixel:
        return edges[0]
    costs = [  # an odd edge is off the chroma grid, which is worse than trimming a few more pixels
        error + ON_A_PIXEL * (0.5 * (pvs % 2 or src % 2) + 0.25 * trimmed / len(edges))
        for trimmed, ((pvs, src), error) in enumerate(zip(edges, errors, strict=True))
    ]
    return edges[int(np.argmin(costs))]


def _as_shift(transform: Transform, suggested: Framing) -> Framing | None:
    """`suggested` with the shift that gives `transform`, if the scales agree."""
    shift = []
    for axis, plain, span, old in zip(
        transform, suggested.transform, spans(suggested.pvs), suggested.shift, strict=True
    ):
        start, stop = (axis(edge) - plain(edge) for edge in span)
        if abs(stop - start) >= LEAST_ZOOM * axis.pixel:
            return None
        moved = (start + stop) / 2
        shift.append(old + (round(moved) if abs(moved) > WHOLE_PIXEL else 0))
    return dataclasses.replace(suggested, shift=(shift[0], shift[1]), confirmed=True, registered=True)


def _covers_as_much(shifted: Framing, cropped: Framing) -> bool:
    """A shift gives up what has moved out of the SRC's crop, and keeps any bars."""
    sides = zip((shifted.src.width, shifted.src.height), (cropped.src.width, cropped.src.height), strict=True)
    for (side, common), moved, axis in zip(sides, shifted.shift, shifted.transform, strict=True):
        overlap, slack = side - abs(moved), 0 if axis.scale == 1 else MOST_TRIMMED * axis.pixel
        if (moved and common > overlap + (axis.scale != 1)) or common < overlap - 2 - slack:
            return False
    return True


def _fraction(found: Registration, framing: Framing) -> tuple[float, float]:
    """The part of a pixel by which the PVS is still shifted, across and down."""
    fraction = []
    for (name, plain), axis, span in zip(
        framing.transform._asdict().items(), found.transform, spans(framing.pvs), strict=True
    ):
        moved = axis(sum(span) / 2) - plain(sum(span) / 2)
        unmoved = found.transform._replace(**{name: plain})
        real = LEAST_FRACTION * plain.pixel <= abs(moved) < 1 and found.favours(found.transform, unmoved, GAIN_TO_WARN)
        fraction.append(moved if real else 0.0)
    return fraction[0], fraction[1]
