"""Finds the signs that what a table would give as one rate-quality curve is several clips'."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence

from framegauge.codecs.curves.bjontegaard import CurvePoint
from framegauge.grouping import group_by
from framegauge.tables import Table, name_key
from framegauge.tables.numbers import readings

PICTURE_SIZE = re.compile(r"\d+\s*[x×]\s*\d+|\d+[pi]\d*", re.IGNORECASE)
QUANTISER_COLUMNS = ("qp", "crf", "q", "cq")
# What differs along one curve, or between the rungs of one ladder.
_SETTING_NAMES = re.compile(r"qp?|crf|cq(level)?|setting|profile|level|pixels|fps|framerate|.*(seconds|time|kbps)")
_SETTING = re.compile(r"(q|qp|crf|cq)\W?\d+|.+=.+|[\d.]+ ?[km](bps)?", re.IGNORECASE)
SAME_RATE = 0.05
WHOLE_CURVE = 4
"""Points."""
CLEAR_FALL = 0.1
"""Of a curve's range of quality."""

Curve = Sequence[CurvePoint]


def separating_columns(
    table: Table, known: Collection[str | None], curves: Sequence[Curve], *, named: bool
) -> list[str]:
    """Those that divide at least two curves into smaller ones. With `named`, the table says that each is one clip."""
    found = []
    for column in table.columns:
        if column not in known and not _SETTING_NAMES.fullmatch(name_key(column)):
            # Where cells are merged, only the first row of each has the text.
            texts: Iterable[str] = itertools.accumulate(table.labels(column), lambda above, text: text or above)
            cells = dict(zip((row.line for row in table.rows), texts, strict=True))
            if sum(_divides(curve, cells, named) for curve in curves) > 1:
                found.append(column)
    return found


def _divides(curve: Curve, cells: dict[int, str], named: bool) -> bool:
    def parts(points: Curve) -> list[Curve]:
        return [part for part in _grouped(points, lambda point: cells[point.row]) if len(part) > 1]

    texts = {cells[point.row] for point in curve}
    if len(parts(curve)) < 2 or any(PICTURE_SIZE.fullmatch(text) or _SETTING.fullmatch(text) for text in texts):
        return False
    sizes = _grouped(curve, lambda point: point.size)
    if not named and any(sum(len(part) >= WHOLE_CURVE for part in parts(size)) > 1 for size in sizes):
        return True
    numeric = all(readings(text) for text in texts)
    if numeric and not all(text.isdecimal() for text in texts):  # a measurement, and no clip's number
        return False
    if not (named or numeric):
        return True
    if any(_overlap(*two) for size in sizes for two in itertools.combinations(parts(size), 2)):
        return True
    return not named and all(len(size) > 1 and len({cells[point.row] for point in size}) == 1 for size in sizes)


def clear_fall(curve: Curve, *, higher_is_better: bool) -> tuple[CurvePoint, CurvePoint] | None:
    """Two points of one size, of which the dearer is clearly the worse, where a convex hull would hide that."""
    sizes, sign = _grouped(curve, lambda point: point.size), 1 if higher_is_better else -1
    if len(sizes) < 2:
        return None
    most = CLEAR_FALL * (max(point.quality for point in curve) - min(point.quality for point in curve))
    steps = (step for size in sizes for step in itertools.pairwise(sorted(size, key=lambda point: point.rate)))
    return next(((cheap, dear) for cheap, dear in steps if sign * (cheap.quality - dear.quality) > most), None)


def repeated_setting(table: Table, column: str, curve: Curve) -> tuple[CurvePoint, CurvePoint] | None:
    """Two points of one size that have the same text in `column`, and far other rates than two runs would."""
    cells = {row.line: row[column] for row in table.rows}
    groups = _grouped((point for point in curve if cells[point.row]), lambda point: (point.size, cells[point.row]))
    steps = (step for group in groups for step in itertools.pairwise(group))
    return next(
        ((one, other) for one, other in steps if not math.isclose(one.rate, other.rate, rel_tol=SAME_RATE)), None
    )


def _overlap(one: Curve, other: Curve) -> bool:
    """In rate or in quality, as two parts of one curve do not."""
    axes = ([[getattr(point, axis) for point in part] for part in (one, other)] for axis in ("rate", "quality"))
    return any(max(map(min, values)) < min(map(max, values)) for values in axes)


def _grouped(points: Iterable[CurvePoint], key: Callable[[CurvePoint], Hashable]) -> list[Curve]:
    return list(group_by(points, key).values())
