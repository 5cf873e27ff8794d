"""Joins a table of objective scores with a table of ratings."""

import dataclasses
import itertools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.registry import metric_names
from framegauge.stats import columns
from framegauge.stats.clips import Clip, ClipColumns, clips_of, one_number
from framegauge.stats.columns import Hints, Remarks
from framegauge.stats.document import Rating
from framegauge.stats.names import hrcs_in, match_names, numbered_parts
from framegauge.stats.opinions import Opinion, read_opinions
from framegauge.stats.references import against_references
from framegauge.tables import Row, Table, name_key, parse_table, read_table
from framegauge_gpu import Array

TableSource = str | os.PathLike[str] | Sequence[Mapping[str, object]]
"""A file, or its rows."""


@dataclass(frozen=True)
class Study:
    """The clips that have both a rating and a row of scores."""

    scale: str
    ratings: list[Rating]
    table: Table
    """Of the scores."""
    clips: list[Clip]
    """Each rating's rows in that table."""
    score_columns: list[str]
    """Those that look like metrics."""
    remarks: Remarks

    def scores(self, column: str) -> Array:
        """One for each rating, NaN where there is none."""
        # Only these clips' cells must be numbers: other programs give a hidden reference a PSNR of `inf`.
        column, places = self.table.require(column), {place for clip in self.clips for place in clip.rows}
        rows = [
            row if at in places else Row(row.line, row.cells | {column: ""}) for at, row in enumerate(self.table.rows)
        ]
        numbers = columns.numbers_in(dataclasses.replace(self.table, rows=rows), column)
        return np.array([one_number(self.table, column, numbers, clip) for clip in self.clips], float)

    def leave_out(self, lacking: Array, what: str) -> None:
        """Lists the clips that are `lacking` something."""
        for clip in itertools.compress(self.clips, lacking):
            self.remarks.leave_out(self.table, clip.line, clip.name, f"has no {what}")


def read_study(scores: TableSource, subjective: TableSource | None, hints: Hints) -> Study:
    """Without `subjective`, one table holds both."""
    table = _read(scores, "scores")
    rated = table if subjective is None else _read(subjective, "ratings")
    tables = [table] if rated is table else [table, rated]
    remarks = Remarks(warnings=[warning for each in tables for warning in each.warnings])
    _check_hints(tables, hints)
    keys, rated_keys = ClipColumns.of(table, hints), ClipColumns.of(rated, hints)
    opinions = read_opinions(rated, rated_keys, hints, remarks, alone=rated is not table)
    if rated is table:
        scored = [opinion.clip for opinion in opinions.each]
        partners = dict(enumerate(scored))
    else:
        if not rated_keys.name and rated_keys.tell_clips_apart:  # so the scores go by source and HRC too
            keys = dataclasses.replace(keys, name=None, source=table.find(rated_keys.source or "") or keys.source)
        scored = clips_of(table, _telling_apart(table, keys))
        if opinions.each[0].clip.rows:
            _telling_apart(rated, rated_keys)
        partners = _join(table, scored, rated, opinions.each, remarks)
        _share_labels(opinions.each, partners, hints, keys, rated_keys)
    _labels_from_names([opinion.clip for opinion in opinions.each], remarks)
    partner_of = {id(opinions.each[place].clip): clip for place, clip in partners.items()}
    for opinion in (opinion for opinion in opinions.each if opinion.mean is None):
        remarks.leave_out(rated, opinion.clip.line, opinion.clip.name, "has no rating")
    kept = [opinion for opinion in opinions.each if opinion.mean is not None]
    differences = against_references(rated, kept, hints, remarks, differential=opinions.differential)
    ratings, clips = [], []
    for opinion in kept if differences is None else differences:
        own = opinion.clip
        if id(own) in partner_of and opinion.mean is not None:
            ratings.append(Rating(own.name, own.source, own.hrc, opinion.mean, opinion.interval, opinion.viewers))
            clips.append(partner_of[id(own)])
        else:
            remarks.leave_out(rated, own.line, own.name, f"is not in {table.name}")
    taken = keys.used | {c for c in opinions.columns if rated is table or name_key(c) not in columns.VOTE}
    scale = "DMOS" if opinions.differential or differences is not None else "MOS"
    study = Study(scale, ratings, table, clips, _score_columns(table, taken), remarks)
    return study if rated is table else _with_dmos(study)


def _read(source: TableSource, name: str) -> Table:
    if not isinstance(source, str | os.PathLike):
        return parse_table(json.dumps([dict(row) for row in source], default=str).encode(), name)
    return read_table(source, likely=columns.KNOWN)


def _check_hints(tables: Sequence[Table], hints: Hints) -> None:
    for hint in filter(None, (hints.name_column, hints.source_column, hints.hrc_column)):
        for name in columns.hinted(hint):
            if not any(table.find(name) for table in tables):
                tables[-1].require(name)


def _telling_apart(table: Table, keys: ClipColumns) -> ClipColumns:
    if not keys.tell_clips_apart:
        raise table.error("has no column of clips' names, such as pvs or name; name it with --name-column")
    return keys


def _join(table: Table, scored: list[Clip], rated: Table, opinions: list[Opinion], remarks: Remarks) -> dict[int, Clip]:
    """The scored clip for each opinion that has one."""
    matches, loose = match_names([clip.name for clip in scored], [opinion.clip.name for opinion in opinions])
    if not matches:
        firsts = f"{table.name} starts with {scored[0].name!r}, and {rated.name} with {opinions[0].clip.name!r}"
        raise InputError(f"no clip is in both tables: {firsts}; see --name-column")
    if loose:
        remarks.notes.append(f"Clips joined without their folder or extension: {loose}")
    for clip in (clip for place, clip in enumerate(scored) if place not in matches):
        remarks.leave_out(table, clip.line, clip.name, f"is not in {rated.name}")
    return {there: scored[here] for here, there in matches.items()}


def _share_labels(
    opinions: list[Opinion], partners: dict[int, Clip], hints: Hints, keys: ClipColumns, rated: ClipColumns
) -> None:
    """A source or an HRC comes from the scores' table where the ratings lack it, or only that has the column named."""
    for label, hint in (("source", hints.source_column), ("hrc", hints.hrc_column)):
        named = set(map(name_key, columns.hinted(hint)))
        ours, theirs = getattr(keys, label), getattr(rated, label)
        if not ours or (theirs and (name_key(theirs) in named or name_key(ours) not in named)):
            continue
        clips = [opinion.clip for opinion in opinions]
        # A hidden reference is seldom scored, so it learns its label from the clips that are numbered like it.
        numbers = numbered_parts([clip.name for clip in clips], "src" if label == "source" else "hrc")
        known = {numbers[place]: getattr(clip, label) for place, clip in partners.items()} if numbers else {}
        for place, clip in enumerate(clips):
            guess = known.get(numbers[place], numbers[place]) if numbers else None
            setattr(clip, label, getattr(partners[place], label) if place in partners else guess)
        if label == "source":  # or it has the source's own name
            sources = sorted({clip.source for clip in partners.values() if clip.source})
            for place, source in match_names([clip.name for clip in clips], sources)[0].items():
                clips[place].source = clips[place].source or sources[source]


def _labels_from_names(clips: list[Clip], remarks: Remarks) -> None:
    names = [clip.name for clip in clips]
    if not any(clip.source for clip in clips) and (sources := numbered_parts(names, "src")):
        remarks.notes.append(f"Sources come from the clips' names, as in {next(filter(None, sources))}")
        for clip, source in zip(clips, sources, strict=True):
            clip.source = source
    if any(clip.hrc for clip in clips):
        return
    if hrcs := numbered_parts(names, "hrc") or hrcs_in(names, [clip.source for clip in clips]):
        remarks.notes.append(f"HRCs come from the clips' names, as in {next(filter(None, hrcs))}")
        for clip, hrc in zip(clips, hrcs, strict=True):
            clip.hrc = hrc


def _score_columns(table: Table, taken: set[str]) -> list[str]:
    """Of a batch's table, each metric's score and what a fitted model predicts; not its values, nor any label."""
    taken = taken | set(columns.numbered_viewers(table))
    found = [column for column in table.columns if column not in taken and columns.may_hold_scores(table, column)]
    if not _is_batch(table):
        return found
    metrics = {*metric_names(), *(column.rpartition(".")[0] for column in found if "." in column)}
    return [column for column in found if column.removesuffix(".predicted_dmos") in metrics]


def _is_batch(table: Table) -> bool:
    return bool(table.find("coverage") and table.find("state"))


def _with_dmos(study: Study) -> Study:
    """Where the ratings have a table of their own, `dmos` among the scores is the metric, unless it repeats them."""
    table, column = study.table, study.table.find("dmos")
    if not column or _is_batch(table) or not table.is_numeric(column):
        return study
    scores, ratings = study.scores(column), np.array([rating.subjective for rating in study.ratings])
    known = np.isfinite(scores)
    if np.allclose(scores[known], ratings[known], atol=0.01):
        return study
    found = [own for own in table.columns if own == column or own in study.score_columns]
    return dataclasses.replace(study, score_columns=found)
