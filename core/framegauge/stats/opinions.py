"""Reads viewers' opinions: means with their spread, or raw votes in long or wide form."""

import fnmatch
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from framegauge.stats import columns
from framegauge.stats.agreement import mean_interval
from framegauge.stats.clips import Clip, ClipColumns, clips_of
from framegauge.stats.columns import Hints, Remarks
from framegauge.stats.means import MeanRatings
from framegauge.tables import Table, name_key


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


def read_opinions(table: Table, keys: ClipColumns, hints: Hints, remarks: Remarks, *, alone: bool) -> Opinions:
    """`alone` says that the table holds no objective scores, so that any column of numbers may be a viewer's."""
    viewer = table.find(*columns.VIEWER)
    if hints.vote_columns:
        return _wide(table, keys, _matching(table, hints.vote_columns), remarks)
    if hints.subjective_column:
        mean = vote = columns.named_ratings(table, hints.subjective_column)
    else:
        mean, vote = columns.find(table, columns.MEAN) or "", columns.find(table, columns.VOTE) or ""
    numbered = columns.numbered_viewers(table)
    if viewer and (vote or mean) and keys.tell_clips_apart:
        return _long(table, keys, vote or mean, viewer, remarks)
    # A finished mean may leave out viewers who were screened, so it goes before the votes.
    finished = hints.subjective_column or (mean and (_is_dmos(mean) or columns.has_spread(table, mean)))
    if numbered and not finished and not viewer:
        return _wide(table, keys, numbered, remarks)
    if vote and (not mean or mean == vote) and 2 * len(clips_of(table, keys)) <= len(table.rows):
        return _long(table, keys, vote, None, remarks)
    if mean or (vote and alone):
        return _means(table, keys, mean or vote, hints, remarks)
    free = [c for c in table.columns if c not in keys.used and columns.may_hold_scores(table, c)] if alone else []
    if viewer and free and not keys.tell_clips_apart:
        return _transposed(table, viewer, free, remarks)
    if len(free) > 2 and keys.tell_clips_apart and _on_one_scale(table, free):
        remarks.warnings.append(f"{table.name}: each of {', '.join(free)} was taken as a viewer; see --vote-columns")
        return _wide(table, keys, free, remarks)
    cause = "has no column of ratings that is known by its name, such as mos, dmos, or score beside subject"
    fix = "name it with --subjective-column, or the viewers' columns with --vote-columns"
    raise table.error(f"{cause}; the table of ratings comes after that of scores, or else {fix}")


def _is_dmos(column: str) -> bool:
    return "dmos" in name_key(column)


def _matching(table: Table, patterns: str) -> list[str]:
    found = []
    for pattern in columns.hinted(patterns):
        matches = [column for column in table.columns if fnmatch.fnmatchcase(column.casefold(), pattern.casefold())]
        found += matches or [table.require(pattern)]
    return list(dict.fromkeys(found))


def _on_one_scale(table: Table, viewers: list[str]) -> bool:
    """Viewers' votes share a scale, and are whole numbers. Metrics' scores are not."""
    votes = [[vote for vote in columns.ratings_in(table, column) if vote is not None] or [0] for column in viewers]
    tops = [max(own) for own in votes]
    return all(vote == round(vote) for own in votes for vote in own) and max(tops) <= 2 * min(tops)


def _long(table: Table, keys: ClipColumns, column: str, viewer: str | None, remarks: Remarks) -> Opinions:
    numbers = columns.ratings_in(table, column)
    voters = table.labels(viewer) if viewer else [str(row.line) for row in table.rows]
    table.check_filled(viewer)
    remarks.notes.append(f"Ratings are the means of the votes in {column}" + (f", by {viewer}" if viewer else ""))
    each = _gathered(table, keys, lambda place: {voters[place]: numbers[place]}, remarks, named=viewer is not None)
    return Opinions(each, _is_dmos(column), {column, viewer or column})


def _wide(table: Table, keys: ClipColumns, viewers: list[str], remarks: Remarks) -> Opinions:
    numbers = {viewer: columns.ratings_in(table, viewer) for viewer in viewers}
    remarks.notes.append(f"Ratings are the means of the votes in {len(viewers)} columns, {viewers[0]} to {viewers[-1]}")
    each = _gathered(table, keys, lambda place: {v: own[place] for v, own in numbers.items()}, remarks, named=True)
    return Opinions(each, False, set(viewers))


def _gathered(
    table: Table,
    keys: ClipColumns,
    votes_in: Callable[[int], dict[str, float | None]],
    remarks: Remarks,
    *,
    named: bool,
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


def _transposed(table: Table, viewer: str, names: list[str], remarks: Remarks) -> Opinions:
    """A row for each viewer and a column for each clip, as a form's answers come."""
    remarks.notes.append(f"Ratings are the means of each clip's column of votes, by {viewer}")
    each = []
    for name in names:
        votes = {str(place): vote for place, vote in enumerate(columns.ratings_in(table, name)) if vote is not None}
        each.append(Opinion.of_votes(Clip(name, None, None, [], table.rows[0].line - 1), votes))
    return Opinions(each, False, {viewer, *names})


def _means(table: Table, keys: ClipColumns, mean: str, hints: Hints, remarks: Remarks) -> Opinions:
    clips = clips_of(table, keys)
    read = MeanRatings(table, clips, mean, hints, remarks)
    return Opinions(list(map(Opinion, clips, read.means, read.intervals, read.viewers)), _is_dmos(mean), read.columns)
