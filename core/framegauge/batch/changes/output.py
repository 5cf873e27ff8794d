"""The changes between two batches, as tables to read in a terminal."""

from collections import Counter
from collections.abc import Mapping

from framegauge.batch.changes.comparison import Changes
from framegauge.batch.changes.verdicts import RowChange
from framegauge.batch.output import deltas_table
from framegauge.text import columns, printable

LISTED = {"worse": "Rows that got worse", "not_comparable": "Not comparable", "missing": "No result now"}


def with_labels(name: str, labels: Mapping[str, str]) -> str:
    return f"{name} ({', '.join(map('='.join, labels.items()))})" if labels else name


def changes_table(changes: Changes, earlier: str) -> str:
    """`earlier` names the earlier batch."""
    blocks = [deltas_table(changes.bd, with_labels(earlier, changes.before_labels))] if changes.bd else []
    for verdict, title in LISTED.items():
        if rows := [row for row in changes.rows if row.verdict == verdict]:
            blocks.append(f"{title}\n{_rows_table(rows)}")
    counts = Counter(row.verdict for row in changes.rows)
    tally = ", ".join(f"{count} {verdict.replace('_', ' ')}" for verdict, count in counts.items())
    warnings = [printable(f"warning: {warning.message}") for warning in changes.warnings]
    return "\n\n".join([*blocks, "\n".join([f"Rows: {tally}", *warnings])])


def _rows_table(rows: list[RowChange]) -> str:
    metrics = list(dict.fromkeys(key for row in rows for key in row.changes))
    on_curves = any(row.distance_percent for row in rows)
    table = [["clip", "pvs", *(["rate"] if metrics else []), *metrics, *(["off curve"] if on_curves else []), ""]]
    for row in rows:
        rate = ["" if row.rate_percent is None else f"{row.rate_percent:+.2f}%"] if metrics else []
        changes = [f"{row.changes[key]:+.4g}" if key in row.changes else "" for key in metrics]
        farthest = f"{max(row.distance_percent.values()):+.2f}%" if row.distance_percent else ""
        distance = [farthest] if on_curves else []
        table.append([row.latest.clip, row.latest.pvs, *rate, *changes, *distance, "; ".join(row.reasons)])
    return columns(table, right=range(2, len(table[0]) - 1))
