"""A table's rows as clips, each with its name, source and HRC."""

from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.stats import columns
from framegauge.stats.columns import Hints
from framegauge.tables import Table, label_key


@dataclass
class Clip:
    name: str
    source: str | None
    hrc: str | None
    rows: list[int]
    """Its places among the table's rows."""
    line: int


@dataclass(frozen=True)
class ClipColumns:
    """The columns that say which clip a row is about."""

    name: str | None
    source: str | None
    hrc: str | None

    @classmethod
    def of(cls, table: Table, hints: Hints) -> "ClipColumns":
        name = columns.find(table, columns.NAME, hints.name_column)
        # A batch has made sure that its `clip` is the same for rows with the same source, however that is spelled.
        sources = ("clip", *columns.SOURCE) if name and name != table.find("clip") else columns.SOURCE
        source = columns.find(table, sources, hints.source_column)
        hrc = columns.find(table, columns.HRC, hints.hrc_column)
        if not name and not (source and hrc):
            name = columns.find(table, columns.ID)
        if name and hrc and not source and not hints.name_column and _several_each(table, name, hrc):
            return cls(None, name, hrc)
        return cls(name, source, hrc)

    @property
    def used(self) -> set[str]:
        return {column for column in (self.name, self.source, self.hrc) if column}

    @property
    def tell_clips_apart(self) -> bool:
        return bool(self.name or (self.source and self.hrc))


def _several_each(table: Table, name: str, hrc: str) -> bool:
    """Whether a column such as `sequence` or `video` names sources, since each of its names has several HRCs."""
    names = table.labels(name)
    return len(set(zip(names, table.labels(hrc), strict=True))) >= 2 * len(set(names))


def clips_of(table: Table, keys: ClipColumns) -> list[Clip]:
    """Rows with the same name are one clip. Without names, source and HRC name it; without those, its row does."""
    nothing = [""] * len(table.rows)
    names, sources, hrcs = (
        table.labels(column) if column else nothing for column in (keys.name, keys.source, keys.hrc)
    )
    if keys.tell_clips_apart:
        table.check_filled(*([keys.name] if keys.name else [keys.source, keys.hrc]))
    clips: dict[str, Clip] = {}
    for place, (row, name, source, hrc) in enumerate(zip(table.rows, names, sources, hrcs, strict=True)):
        name = name or (f"{source} {hrc}" if keys.tell_clips_apart else f"row {row.line}")
        clip = clips.setdefault(label_key(name), Clip(name, source or None, hrc or None, [], row.line))
        if (clip.source or "", clip.hrc or "") != (source, hrc):
            cause = f"{name!r} has another source or HRC in row {clip.line}"
            raise table.error(f"{cause}; --name-column names the column that tells clips apart", row)
        clip.rows.append(place)
    return list(clips.values())


def one_number(table: Table, column: str, numbers: Sequence[float | None], clip: Clip) -> float | None:
    """What the clip's rows have in a column. They must not disagree."""
    filled = [place for place in clip.rows if numbers[place] is not None]
    if others := [place for place in filled if numbers[place] != numbers[filled[0]]]:
        cause = f"{clip.name!r} has another {column} in row {table.rows[filled[0]].line}"
        raise table.error(f"{cause}; each clip needs one row, and a name of its own", table.rows[others[0]])
    return numbers[filled[0]] if filled else None
