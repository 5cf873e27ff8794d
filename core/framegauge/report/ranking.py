"""Several results of one SRC and one set of options as one table, a row for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from framegauge.report.spans import rate_columns, worst_segment
from framegauge.report.table import format_score
from framegauge.report.worst_frames import quality_metrics
from framegauge.result import Result
from framegauge.text import columns, printable, rounded_down
from framegauge.verdict import RATE, not_ranked


@dataclass(frozen=True)
class Rates:
    """Of a PVS. A still has no bit rate, and uncompressed video has neither."""

    bitrate_kbps: float | None = None
    bits_per_pixel: float | None = None


@dataclass(frozen=True)
class Encode:
    name: str
    result: Result
    rates: Rates


def ranking_table(encodes: Sequence[Encode], unranked: Sequence[dict[str, str]]) -> str:
    """`unranked` is from `unranked_results`."""
    results, rate_counts = [encode.result for encode in encodes], [RATE not in own for own in unranked]
    table = [["PVS", *(encode.name for encode in encodes)]]
    if any(per_second := [encode.rates.bitrate_kbps for encode in encodes]):
        table.append(_ranked("kbit/s", per_second, rate_counts, -1, "{:.1f}".format))
    elif any(per_pixel := [encode.rates.bits_per_pixel for encode in encodes]):
        table.append(_ranked("bits/pixel", per_pixel, rate_counts, -1, "{:.3f}".format))
    table += rate_columns(results)
    for key in dict.fromkeys(key for result in results for key in result.metrics):
        scores, counts = [result.scores.get(key) for result in results], [key not in own for own in unranked]
        table.append(_ranked(key, scores, counts, _quality_sign(key), format_score))
    table.append(["coverage", *(f"{rounded_down(result.alignment.coverage):.3f}" for result in results)])
    numbers = range(1, len(table))
    if any(result.segments for result in results):
        table.append(["worst segment", *map(worst_segment, results)])
    rows = columns(list(zip(*table, strict=True)), right=numbers)
    reasons = [f"{one.name} is {line}" for one, own in zip(encodes, unranked, strict=True) for line in not_ranked(own)]
    title = ["Side by side; * marks the best score and the lowest rate"] if len(encodes) > 1 else []
    return "\n".join([*title, rows, *(printable(f"! {line}") for line in reasons)])


def _ranked(
    title: str, values: Sequence[float | None], counts: Sequence[bool], sign: int, text: Callable[[float], str]
) -> list[str]:
    """`sign` is 1 if higher is better, -1 if lower is, and 0 if neither. Where all are equal, none is the best."""
    ranked = [sign * value for value, ok in zip(values, counts, strict=True) if ok and value is not None]
    is_alone = sign and len(ranked) == 1 < sum(value is not None for value in values)
    best = max(ranked) if len(set(ranked)) > 1 or is_alone else None
    cells = (
        "– " if value is None else text(value) + ("!" if not ok else "*" if sign * value == best else " ")
        for value, ok in zip(values, counts, strict=True)
    )
    return [f"{title} ", *cells]


def _quality_sign(key: str) -> int:
    metric = quality_metrics([key]).get(key)
    return 0 if metric is None else 1 if metric.higher_is_better else -1
