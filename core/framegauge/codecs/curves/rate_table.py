"""BD-rate from any table of encoders, rates and qualities."""

import re
from collections.abc import Iterable

from framegauge.codecs.curves.bjontegaard import CurvePoint, OverallDelta, Unranked, compare_encoders
from framegauge.codecs.curves.clip_columns import (
    PICTURE_SIZE,
    QUANTISER_COLUMNS,
    clear_fall,
    repeated_setting,
    separating_columns,
)
from framegauge.errors import InputError
from framegauge.registry import find_metric, metric_names
from framegauge.tables import Table, label_key, name_key

ENCODER_COLUMNS = ("encoder", "codec")
RATE_COLUMNS = ("bitrate_kbps", "bitrate_kbit_s", "kbps")
CLIP_COLUMNS = ("clip", "sequence", "scene", "src", "source", "content")
SIZE_COLUMNS = ("height", "resolution", "size")
ONE_CLIP = "none"


def table_deltas(
    table: Table, anchor: str, metric: str, *, rate: str | None, clip: str | None, lower_is_better: bool
) -> tuple[dict[str, OverallDelta], list[str]]:
    """Each encoder's deltas, and warnings. Where the table has no clips, the one clip is named with an empty text."""
    encoder_column, metric_column = table.require(*ENCODER_COLUMNS), table.require(metric)
    rate_column = table.require(rate) if rate else _rate_column(table)
    clip_column = (table.find(clip) if clip == ONE_CLIP else table.require(clip)) if clip else table.find(*CLIP_COLUMNS)
    if clip_column and not any(table.texts(clip_column)):
        clip_column = None
    clips = table.labels(clip_column) if clip_column else [""] * len(table.rows)
    columns = table.labels(encoder_column), clips, table.numbers(rate_column), table.numbers(metric_column)
    curves: dict[str, dict[str, list[CurvePoint | Unranked]]] = {}
    # A batch's CSV has such a column for each metric, which also speaks for its `metric.value` columns.
    unranked = table.find(*(f"unranked.{name}" for name in (metric_column, metric_column.rpartition(".")[0]) if name))
    warnings = list(table.warnings)
    table.check_filled(encoder_column, clip_column)
    for row, size, encoder, clip_name, bits, quality in zip(table.rows, _sizes(table), *columns, strict=True):
        points = curves.setdefault(encoder, {}).setdefault(clip_name, [])
        if bits is None or quality is None:
            empty = rate_column if bits is None else metric_column
            warnings.append(str(table.error(f"{empty} has no value, so the row was left out", row)))
        elif unranked and row[unranked]:
            points.append(Unranked(row[unranked]))
        elif bits <= 0:
            raise table.error(f"{rate_column} is {row[rate_column]}, but a rate is above 0", row)
        else:
            points.append(CurvePoint(row.line, bits, quality, size))
    anchor = find_anchor(anchor, curves)
    if len(curves) == 1:
        raise table.error(f"has no encoder to compare with {anchor}")
    higher_is_better = not lower_is_better and _higher_is_better(metric_column)
    if not clip:
        known = {encoder_column, metric_column, rate_column, clip_column, *map(table.find, ("width", *SIZE_COLUMNS))}
        each = [[it for it in curve if isinstance(it, CurvePoint)] for own in curves.values() for curve in own.values()]
        _check_clips(table, clip_column, known, each, higher_is_better)
    return compare_encoders(curves, anchor, higher_is_better=higher_is_better), warnings


def _check_clips(
    table: Table,
    clip_column: str | None,
    known: set[str | None],
    curves: list[list[CurvePoint]],
    higher_is_better: bool,
) -> None:
    named = name_key(clip_column or "") == "clip"
    advice = f"name the column of clips with --clip COLUMN, or give --clip {clip_column or ONE_CLIP} to go on"
    if columns := separating_columns(table, known, curves, named=named):
        raise table.error(f"each encoder has several curves, by {' or '.join(map(repr, columns))}; {advice}")
    for curve in () if named else curves:
        if fall := clear_fall(curve, higher_is_better=higher_is_better):
            cause = f"row {fall[1].row} has more bits and less quality than row {fall[0].row}, as another clip would"
            raise table.error(f"{cause}; {advice}")
        if (quantiser := table.find(*QUANTISER_COLUMNS)) and (twice := repeated_setting(table, quantiser, curve)):
            cause = f"rows {twice[0].row} and {twice[1].row} have the same {quantiser}, as two clips would"
            raise table.error(f"{cause}; {advice}")


def find_anchor(anchor: str, encoders: Iterable[str]) -> str:
    """The encoder that `anchor` names, in any letter case."""
    known = {label_key(encoder): encoder for encoder in encoders}
    if label_key(anchor) not in known:
        choices = f"choose from {', '.join(known.values())}" if known else "no pair has an encoder label"
        raise InputError(f"the anchor {anchor!r} is not among the encoders; {choices}")
    return known[label_key(anchor)]


def _rate_column(table: Table) -> str:
    """Stills have no bit rate, so a batch's table gives their bits per pixel."""
    per_second, per_pixel = table.find(*RATE_COLUMNS), table.find("bits_per_pixel")
    if per_pixel and not (per_second and any(table.texts(per_second))):
        return per_pixel
    return table.require(*RATE_COLUMNS)


def _sizes(table: Table) -> list[str | None]:
    """Each row's picture size. A column named `size` may well hold bytes instead."""
    for name in SIZE_COLUMNS:
        column = table.find(name)
        if column and (name != "size" or any(map(PICTURE_SIZE.fullmatch, table.texts(column)))):
            width = table.find("width")
            return [f"{row[width] if width else ''} {label_key(row[column])}" for row in table.rows]
    return [None] * len(table.rows)


def _higher_is_better(column: str) -> bool:
    """As declared by the metric that the name starts with, as in `spectrum.p13` or `PSNR (dB)`. Otherwise true."""
    if column.endswith(".predicted_dmos"):  # it runs the way of the user's ratings, whatever its metric's direction
        return True
    words = re.findall(r"[^\W_]+", column)
    starts = [name_key("".join(words[:count])) for count in range(len(words), 0, -1)]
    known = {name_key(name): name for name in metric_names()}
    return next((find_metric(known[start]).higher_is_better for start in starts if start in known), True)
