"""Finds each row of one batch in another, and says whether the two were measured alike."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence

from framegauge.batch.summary import Row
from framegauge.options import JOB_OPTIONS


def matched_rows(before: Sequence[Row], after: Sequence[Row]) -> list[tuple[Row | None, Row | None]]:
    """Every row of both. Rows of one clip match by their PVS's name and their labels, or else by either.

    A name or a label that only tells the batches apart, such as a date or a build, is no obstacle.
    """
    old_labels, new_labels = ({label for row in rows for label in row.labels.items()} for rows in (before, after))
    telling = sorted({name for name, _ in old_labels & new_labels})
    keys: list[Callable[[Row], Hashable]] = [
        lambda row: (row.clip, row.pvs, *map(row.labels.get, telling)),
        lambda row: (row.clip, *map(row.labels.get, telling)),
        lambda row: (row.clip, row.pvs),
    ]
    partners: dict[int, int] = {}
    for key in keys:
        old, taken = _unique(before, key), set(partners.values())
        found = {index: old[own] for own, index in _unique(after, key).items() if own in old and old[own] not in taken}
        partners = found | partners
    gone = sorted(set(range(len(before))) - set(partners.values()))
    kept = [(before[partners[index]] if index in partners else None, row) for index, row in enumerate(after)]
    return [*kept, *((before[index], None) for index in gone)]


def shared_labels(rows: Sequence[Row]) -> dict[str, str]:
    """Those that every row has."""
    first = rows[0].labels if rows else {}
    return {key: text for key, text in first.items() if all(row.labels.get(key) == text for row in rows)}


def batch_labels(rows: Sequence[Row]) -> dict[str, str]:
    """The shared labels that are about the batch, such as a build, and not about how a row was encoded."""
    return {key: text for key, text in shared_labels(rows).items() if key not in ("encoder", "setting", "size", "hrc")}


def _unique(rows: Sequence[Row], key: Callable[[Row], Hashable]) -> dict[Hashable, int]:
    counts = Counter(map(key, rows))
    return {key(row): index for index, row in enumerate(rows) if counts[key(row)] == 1}


def unlike_conditions(before: Row, after: Row) -> list[str]:
    """Why none of their scores compare."""
    if before.conditions and after.conditions:
        # An option that is absent was not in use. Any other fact that is absent is unknown.
        names = sorted(before.conditions.keys() & after.conditions.keys() | JOB_OPTIONS.keys())
        return _differences(*({name: row.conditions.get(name, "") for name in names} for row in (before, after)))
    # An earlier release recorded no conditions.
    facts = ({"source kbit/s": f"{row.source_kbps or 0:.0f}", "frames": str(row.frames)} for row in (before, after))
    return _differences(*facts)


def unlike_settings(before: Row, after: Row, metric: str) -> list[str]:
    """Why their scores of this metric do not compare."""
    return [f"{metric} {text}" for text in _differences(before.settings_of(metric), after.settings_of(metric))]


def _differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    differing = (name for name in {**before, **after} if before.get(name) != after.get(name))
    return [f"{name} was {before.get(name) or 'not set'} and is {after.get(name) or 'not set'}" for name in differing]
