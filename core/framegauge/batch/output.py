"""A summary as CSV, and as tables to read in a terminal."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from framegauge.batch.summary import Chosen, Row, Summary
from framegauge.codecs.curves.bjontegaard import Delta, OverallDelta
from framegauge.report.table import format_score
from framegauge.tables import name_key
from framegauge.text import columns, printable, to_csv
from framegauge.verdict import not_ranked

_FACTS = (
    "width",
    "height",
    "frames",
    "bytes",
    "bitrate_kbps",
    "bits_per_pixel",
    "compression_ratio",
    "encode_seconds",
    "coverage",
)
_OUTCOME = ("state", "error", "warnings", "job", "result")


def render_summary(summary: Summary, format: str) -> str:
    return {"table": summary_table, "json": Summary.to_json, "csv": summary_csv}[format](summary)


def summary_csv(summary: Summary) -> str:
    """A row for each pair, with a column for each label, each score and each `metric.value`."""
    labels = _union(row.labels for row in summary.rows)
    values = [{f"{m}.{key}": v for m, own in row.values.items() for key, v in own.items()} for row in summary.rows]
    settings = [{f"settings.{metric}": text for metric, text in row.settings.items()} for row in summary.rows]
    numbers = [*summary.metrics, *_union(values), *_union(settings)]
    verdicts = [_verdict_cells(row) for row in summary.rows]
    of_verdict = _union(verdicts)
    encodes = _encode_cells(summary)
    of_sweep = _union(encodes)
    taken = set(map(name_key, ["src", "pvs", "clip", *_FACTS, *numbers, *_OUTCOME, *of_sweep, *of_verdict]))
    heads = [f"label.{label}" if name_key(label) in taken else label for label in labels]
    table: list[list[object]] = [["src", "pvs", "clip", *heads, *_FACTS, *numbers, *_OUTCOME, *of_sweep, *of_verdict]]
    for row, own, how, encoded, verdict in zip(summary.rows, values, settings, encodes, verdicts, strict=True):
        named = [row.src, row.pvs, row.clip, *map(row.labels.get, labels)]
        cells = {**row.scores, **own, **how, **encoded, **verdict}
        measured = [*(getattr(row, fact) for fact in _FACTS), *map(cells.get, numbers)]
        outcome = [row.state, row.error, " ".join(warning.code for warning in row.warnings), row.job, row.result]
        table.append([*named, *measured, *outcome, *map(cells.get, of_sweep + of_verdict)])
    return to_csv(table)


def _verdict_cells(row: Row) -> dict[str, float | str | None]:
    reasons = {f"unranked.{metric}": reason for metric, reason in row.unranked.items()}
    return {"picture_coverage": row.picture_coverage, "rate_coverage": row.rate_coverage, **reasons}


def _encode_cells(summary: Summary) -> list[dict[str, str | None]]:
    """For each row of a sweep: how to encode it again with `-e`, by which build, and the targets that chose it."""
    cells: list[dict[str, str | None]] = [
        {"encoder_settings": str(row.point), "encoder_version": row.encoder_version} if row.point else {}
        for row in summary.rows
    ]
    for column, entries in (("chosen_for", summary.chosen), ("ladder_for", summary.ladder)):
        for one in entries:
            if one.row is not None and one.met:
                cells[one.row][column] = " ".join(filter(None, [cells[one.row].get(column), one.target]))
    return cells


def summary_table(summary: Summary) -> str:
    artefacts = {profile.artefact.partition(".")[0] for profile in summary.profiles}
    profiles_say_it_all = summary.kind == "sweep" and artefacts and artefacts == set(summary.metrics)
    blocks = [] if profiles_say_it_all else [_rows_table(summary), _averages_table(summary)]
    blocks.append(_profiles_table(summary))
    if deltas := {metric: own for metric, own in summary.bd.items() if metric not in artefacts}:
        blocks.append(deltas_table(deltas, summary.anchor or ""))
    blocks.append(_chosen_table("The smallest encode that meets each target", summary.chosen, summary))
    blocks.append(_chosen_table("Ladder: the cheapest size and setting for each target", summary.ladder, summary))
    blocks.append("\n".join(printable(f"warning: {warning}") for warning in summary_warnings(summary)))
    return "\n\n".join(filter(None, blocks))


def summary_warnings(summary: Summary) -> list[str]:
    """The rows' warnings and why they are not ranked, each said once, and then the summary's own warnings."""
    names: dict[str, list[str]] = {}
    for row in summary.rows:
        for message in [*(warning.message for warning in row.warnings), *not_ranked(row.unranked)]:
            names.setdefault(message, []).append(row.pvs)
    lines = [f"{own[0]}{f' and {len(own) - 1} more' if own[1:] else ''}: {message}" for message, own in names.items()]
    return lines + [warning.message for warning in summary.warnings]


def deltas_table(deltas: Mapping[str, Mapping[str, OverallDelta]], anchor: str) -> str:
    """`deltas` is by metric, then by encoder."""
    table = [["metric", "encoder", "clip", "BD-rate", "BD-quality", ""]]
    for metric, by_encoder in deltas.items():
        for encoder, overall in by_encoder.items():
            table += [[metric, encoder, clip, *_delta_cells(delta)] for clip, delta in overall.clips.items()]
            if len(overall.clips) != 1:
                counted = sum(delta.bd_rate_percent is not None for delta in overall.clips.values())
                table.append([metric, encoder, f"mean of {counted}", *_delta_cells(overall)[:2], ""])
    title = printable(f"Against {anchor}; a BD-rate below zero means fewer bits for the same quality")
    return f"{title}\n{_trimmed(table, right={3, 4})}"


def _delta_cells(delta: Delta) -> list[str]:
    return [
        "–" if delta.bd_rate_percent is None else f"{delta.bd_rate_percent:+.2f}%",
        "–" if delta.bd_quality is None else f"{delta.bd_quality:+.4g}",
        "; ".join(filter(None, [delta.reason, *delta.notes])),
    ]


def _rows_table(summary: Summary) -> str:
    if summary.kind == "sweep":
        labels = ["encoder", "setting", "size"]
        heads, names = ["clip"], [[row.clip] for row in summary.rows]
    else:
        labels = _union(row.labels for row in summary.rows)
        heads, names = ["src", "pvs"], [[row.src, row.pvs] for row in summary.rows]
    stills = all(row.bitrate_kbps is None for row in summary.rows) or summary.rate == "bits_per_pixel"
    numbers = ["bits/pixel" if stills else "kbit/s", "ratio", "encode s", *summary.metrics]
    fitted = _union([m for m, own in row.values.items() if "predicted_dmos" in own] for row in summary.rows)
    numbers += [f"{metric}.predicted_dmos" for metric in fitted]
    table = [[*heads, *labels, *numbers, ""]]
    for row, own in zip(summary.rows, names, strict=True):
        rate = _number(row.bits_per_pixel, 3) if stills else _number(row.bitrate_kbps, 1)
        facts = [rate, _number(row.compression_ratio, 1), _number(row.encode_seconds, 2)]
        scores = _scores(row.scores, summary.metrics)
        scores += [_number(row.values.get(metric, {}).get("predicted_dmos"), 3) for metric in fitted]
        table.append([*own, *(row.labels.get(label, "") for label in labels), *facts, *scores, _state(row)])
    first = len(heads) + len(labels)
    return _trimmed(table, right=range(first, first + len(numbers)))


def _chosen_table(title: str, chosen: Sequence[Chosen], summary: Summary) -> str:
    if not chosen:
        return ""
    unit, decimals = ("kbit/s", 1) if summary.rate == "bitrate_kbps" else ("bits/pixel", 3)
    table = [["clip", "encoder", "target", "size", "setting", unit, "reached", ""]]
    for one in chosen:
        rate = None if one.row is None else getattr(summary.rows[one.row], summary.rate)
        found = [one.size or "", one.setting or "", _number(rate, decimals)]
        remark = one.reason if not one.complete else None if one.met else "not met; this is the nearest"
        reached = "" if one.value is None else format_score(one.value)
        table.append([one.clip, one.encoder, one.target, *found, reached, remark or ""])
    return f"{title}\n{_trimmed(table, right={5, 6})}"


def _state(row: Row) -> str:
    return row.state if row.state != "finished" else "not ranked" if row.unranked else ""


def _averages_table(summary: Summary) -> str:
    if not any(average.scores and (average.pairs > 1 or summary.kind == "batch") for average in summary.averages):
        return ""
    table = [["test", "hrc", "pairs", *summary.metrics]]
    for mean in summary.averages:
        pairs = f"{mean.pairs} of {mean.pairs + mean.missing}" if mean.missing else str(mean.pairs)
        table.append([mean.test or "", mean.hrc, pairs, *_scores(mean.scores, summary.metrics)])
    return f"Averages per HRC\n{_trimmed(table, right=range(2, len(table[0])))}"


def _profiles_table(summary: Summary) -> str:
    if not summary.profiles:
        return ""
    titles = _union([profile.title] for profile in summary.profiles)
    width = max(len(profile.points) for profile in summary.profiles)
    table = [["artefact", "pattern", "encoder", *[""] * width]]
    for profile in sorted(summary.profiles, key=lambda profile: titles.index(profile.title)):
        cells = [f"{point.value:.3f} at {point.compression_ratio:.0f}:1" for point in profile.points]
        table.append([profile.title, profile.clip, profile.encoder, *cells, *[""] * (width - len(cells))])
    return f"Artefacts by compression ratio; lower is better\n{columns(table)}"


def _scores(scores: Mapping[str, float], names: Iterable[str]) -> list[str]:
    return [format_score(scores[name]) if name in scores else "" for name in names]


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def _union(groups: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))


def _trimmed(table: Sequence[Sequence[str]], right: Collection[int]) -> str:
    """Without the columns that have only a heading."""
    kept = [index for index in range(len(table[0])) if any(row[index] for row in table[1:])]
    flush = {place for place, index in enumerate(kept) if index in right}
    return columns([[row[index] for index in kept] for row in table], flush)
