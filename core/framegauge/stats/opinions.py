"""Reads viewers' opinions: means with their spread, or raw votes in long or wide form."""

import fnmatch
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from framegauge.stats import columns
from framegauge.stats.agreement import mean_interval
from framegauge.stats.clips import Clip, Keys, clips_of, one_number
from framegauge.stats.columns import Hints, Remarks
from framegauge.tables import Table, name_key

NO_VOTE = -9999
"""In VQEG's spreadsheets."""


@dataclass(frozen=True)
class Opinion:
    clip: Clip
    mean: float | None
    interval: float | None = None
    viewers: int | None = None
    votes: Mapping[str, float] = field(default_factory=dict)
    """By viewer, where the table says whose they are."""

    @classmethod
    def of_votes(cls, clip: Clip, votes: Mapping[str, float], *, named: bool = True) -> "Opinion":
        if not votes:
            return cls(clip, None)
        interval = mean_interval(statistics.stdev(votes.values()), len(votes)) if len(votes) > 1 else None
        return cls(clip, statistics.fmean(votes.values()), interval, len(votes), votes if named else {})


@dataclass(frozen=True)
class Opinions:
    each: list[Opinion]
    differential: bool
    """They are DMOS already."""
    columns: set[str]
    """Those that were read."""


def read_opinions(table: Table, keys: Keys, hints: Hints, remarks: Remarks, *, alone: bool) -> Opinions:
    """`alone` says that the table holds no objective scores, so that any column of numbers may be a viewer's."""
    viewer = table.find(*columns.VIEWER)
    if hints.vote_columns:
        return _wide(table, keys, _matching(table, hints.vote_columns), remarks)
    if hints.subjective_column:
        mean = vote = table.require(hints.subjective_column)
    else:
        mean, vote = columns.find(table, None, columns.MEAN) or "", columns.find(table, None, columns.VOTE) or ""
    numbered = columns.numbered_viewers(table)
    if viewer and (vote or mean) and keys.tell_clips_apart:
        return _long(table, keys, vote or mean, viewer, remarks)
    if numbered and not hints.subjective_column and not (mean and _is_dmos(mean)) and not viewer:
        return _wide(table, keys, numbered, remarks)
    if vote and (not mean or mean == vote) and 2 * len(clips_of(table, keys)) <= len(table.rows):
        return _long(table, keys, vote, None, remarks)
    if mean or (vote and alone):
        return _means(table, keys, mean or vote, hints, remarks)
    free = [c for c in table.columns if c not in keys.used and columns.may_hold_scores(table, c)] if alone else []
    if viewer and free and not keys.tell_clips_apart:
        return _turned(table, viewer, free, remarks)
    if len(free) > 2 and keys.tell_clips_apart and _on_one_scale(table, free):
        remarks.warnings.append(f"{table.name}: each of {', '.join(free)} was taken as a viewer; see --vote-columns")
        return _wide(table, keys, free, remarks)
    cause = "has no column of ratings that is known by its name, such as mos, dmos, or score beside subject"
    raise table.error(f"{cause}; name it with --subjective-column, or the viewers' columns with --vote-columns")


def _is_dmos(column: str) -> bool:
    return "dmos" in name_key(column)


def _numbers(table: Table, column: str) -> list[float | None]:
    table.find(column)  # refuses a name that heads two columns
    return [None if number == NO_VOTE else number for number in table.numbers(column)]


def _matching(table: Table, patterns: str) -> list[str]:
    found = []
    for pattern in columns.hinted(patterns)[-len(patterns.split(",")) :]:
        matches = [column for column in table.columns if fnmatch.fnmatchcase(column.casefold(), pattern.casefold())]
        found += matches or [table.require(pattern)]
    return list(dict.fromkeys(found))


def _on_one_scale(table: Table, viewers: list[str]) -> bool:
    """Viewers' votes share a scale, and are whole numbers. Metrics' scores are not."""
    votes = [[vote for vote in _numbers(table, column) if vote is not None] or [0] for column in viewers]
    tops = [max(own) for own in votes]
    return all(vote == round(vote) for own in votes for vote in own) and max(tops) <= 2 * min(tops)


def _long(table: Table, keys: Keys, column: str, viewer: str | None, remarks: Remarks) -> Opinions:
    numbers = _numbers(table, column)
    voters = table.labels(viewer) if viewer else [str(row.line) for row in table.rows]
    if "" in voters:
        raise table.error(f"{viewer} is empty", table.rows[voters.index("")])
    remarks.notes.append(f"Ratings are the means of the votes in {column}" + (f", by {viewer}" if viewer else ""))
    each = _gathered(table, keys, lambda place: {voters[place]: numbers[place]}, remarks, named=viewer is not None)
    return Opinions(each, _is_dmos(column), {column, viewer or column})


def _wide(table: Table, keys: Keys, viewers: list[str], remarks: Remarks) -> Opinions:
    numbers = {viewer: _numbers(table, viewer) for viewer in viewers}
    remarks.notes.append(f"Ratings are the means of the votes in {len(viewers)} columns, {viewers[0]} to {viewers[-1]}")
    each = _gathered(table, keys, lambda place: {v: own[place] for v, own in numbers.items()}, remarks, named=True)
    return Opinions(each, False, set(viewers))


def _gathered(
    table: Table, keys: Keys, votes_in: Callable[[int], dict[str, float | None]], remarks: Remarks, *, named: bool
) -> list[Opinion]:
    """A viewer who rated a clip twice counts once, with the mean."""
    opinions, repeated, blank = [], 0, 0
    for clip in clips_of(table, keys):
        cast = [item for place in clip.rows for item in votes_in(place).items()]
        by_viewer = defaultdict(list)
        for viewer, vote in cast:
            if vote is not None:
                by_viewer[viewer].append(vote)
        blank += sum(vote is None for _, vote in cast)
        repeated += sum(len(own) > 1 for own in by_viewer.values())
        opinions.append(Opinion.of_votes(clip, {v: statistics.fmean(own) for v, own in by_viewer.items()}, named=named))
    if repeated:
        remarks.warnings.append(f"{table.name}: votes that a viewer repeated were averaged ({repeated} of them)")
    if blank:
        remarks.notes.append(f"Empty votes: {blank}")
    return opinions


def _turned(table: Table, viewer: str, names: list[str], remarks: Remarks) -> Opinions:
    """A row for each viewer and a column for each clip, as a form's answers come."""
    remarks.notes.append(f"Ratings are the means of each clip's column of votes, by {viewer}")
    each = []
    for name in names:
        votes = {str(place): vote for place, vote in enumerate(_numbers(table, name)) if vote is not None}
        each.append(Opinion.of_votes(Clip(name, None, None, [], table.rows[0].line - 1), votes))
    return Opinions(each, False, {viewer, *names})


def _means(table: Table, keys: Keys, mean: str, hints: Hints, remarks: Remarks) -> Opinions:
    clips, used = clips_of(table, keys), {mean}
    rivals = {c for name in ("mos", "dmos") if (c := columns.find(table, None, (name,)))} - {mean}

    def beside(usual: tuple[str, ...]) -> str | None:
        """With both MOS and DMOS in a table, a bare `ci` belongs to the one that it follows."""
        own = tuple(joined for name in usual for joined in (f"{mean} {name}", f"{name} {mean}"))
        column = columns.find(table, None, (*own, *usual))
        if column and rivals and name_key(column) in map(name_key, usual) and usual != columns.VIEWERS:
            before = [c for c in table.columns[: table.columns.index(column)] if c in rivals or c == mean]
            return column if before[-1:] == [mean] else None
        return column

    def read(column: str, least: float = -math.inf) -> list[float | None]:
        used.add(column)
        numbers = _numbers(table, column)
        for row, number in zip(table.rows, numbers, strict=True):
            if number is not None and number < least:
                raise table.error(f"{column} is {row[column]}, and cannot be under {least:g}", row)
        return [one_number(table, column, numbers, clip) for clip in clips]

    counted = None if hints.viewers else beside(columns.VIEWERS)
    counts = [n and round(n) for n in read(counted, 0)] if counted else [hints.viewers] * len(clips)
    viewers = [int(n) if n else None for n in counts]
    intervals, told = _intervals(table, hints, beside, read, viewers, remarks)
    remarks.notes.append(f"Ratings are {mean}{told}")
    if rivals and not hints.subjective_column:
        remarks.warnings.append(f"{table.name}: {mean} was used, and not {rivals.pop()}; see --subjective-column")
    each = [
        Opinion(clip, value, interval, n)
        for clip, value, interval, n in zip(clips, read(mean), intervals or [None] * len(clips), viewers, strict=True)
    ]
    return Opinions(each, _is_dmos(mean), used)


def _intervals(
    table: Table,
    hints: Hints,
    beside: Callable[[tuple[str, ...]], str | None],
    read: Callable[[str, float], list[float | None]],
    viewers: list[int | None],
    remarks: Remarks,
) -> tuple[list[float | None], str]:
    """Half the width of each mean's interval, and where that came from."""
    if not hints.deviation_column:
        if column := table.require(hints.interval_column) if hints.interval_column else beside(columns.INTERVAL):
            return read(column, 0), f" ± {column}"
        low, high = map(beside, columns.BOUNDS)
        if low and high:
            bounds = zip(read(low, -math.inf), read(high, -math.inf), strict=True)
            return [None if a is None or b is None else abs(b - a) / 2 for a, b in bounds], f", from {low} to {high}"
    deviation = table.require(hints.deviation_column) if hints.deviation_column else beside(columns.DEVIATION)
    if (column := deviation or beside(columns.VARIANCE)) and any(viewers):
        pairs = zip(read(column, 0), viewers, strict=True)
        power = 1 if deviation else 0.5
        return [None if s is None or n is None else mean_interval(s**power, n) for s, n in pairs], f", with {column}"
    if error := beside(columns.STANDARD_ERROR):
        errors = zip(read(error, 0), (n or 30 for n in viewers), strict=True)
        return [None if e is None else mean_interval(e * math.sqrt(n), n) for e, n in errors], f", with {error}"
    if column:
        remarks.warnings.append(
            f"{table.name}: {column} gives no interval without the number of viewers; see --viewers"
        )
    return [], ""
