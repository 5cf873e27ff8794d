"""Several results of one SRC and one set of options as one table, a row for each."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.registry import find_metric, metric_name
from framegauge.report.moments import NOT_QUALITY
from framegauge.report.table import format_score
from framegauge.result import Result
from framegauge.text import columns, printable, rounded_down

FULL_COVERAGE = 0.95
FULL_AREA = 0.95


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


def ranking_table(encodes: Sequence[Encode]) -> str:
    results = [encode.result for encode in encodes]
    table = [["PVS", *(encode.name for encode in encodes)]]
    if any(per_second := [encode.rates.bitrate_kbps for encode in encodes]):
        table.append(_ranked("kbit/s", per_second, -1, "{:.1f}".format))
    elif any(per_pixel := [encode.rates.bits_per_pixel for encode in encodes]):
        table.append(_ranked("bits/pixel", per_pixel, -1, "{:.3f}".format))
    for key in dict.fromkeys(key for result in results for key in result.metrics):
        table.append(_ranked(key, [result.scores.get(key) for result in results], _quality_sign(key), format_score))
    table.append(["coverage", *(f"{rounded_down(result.alignment.coverage):.3f}" for result in results)])
    rows = columns(list(zip(*table, strict=True)), right=range(1, len(table)))
    return "\n".join(["Side by side; * marks the best score and the lowest rate", *_cautions(encodes), rows])


def _ranked(title: str, values: Sequence[float | None], sign: int, text: Callable[[float], str]) -> list[str]:
    """`sign` is 1 if higher is better, -1 if lower is, and 0 if neither. Where all are equal, none is the best."""
    goodness = {sign * value for value in values if value is not None}
    best = max(goodness) if len(goodness) > 1 else None
    cells = ("– " if value is None else text(value) + ("*" if sign * value == best else " ") for value in values)
    return [f"{title} ", *cells]


def _quality_sign(key: str) -> int:
    with suppress(InputError):  # a server may have a metric that is not installed here
        if metric_name(key) not in NOT_QUALITY:
            return 1 if find_metric(key).higher_is_better else -1
    return 0


def _cautions(encodes: Sequence[Encode]) -> list[str]:
    areas = [encode.result.alignment.area for encode in encodes]
    whole = max(area.width * area.height for area in areas)
    lines = []
    for encode, area in zip(encodes, areas, strict=True):
        if (coverage := encode.result.alignment.coverage) < FULL_COVERAGE:
            shown = f"{rounded_down(coverage):.1%}"
            lines.append(f"{encode.name} shows {shown} of the SRC, and most metrics score only what it shows")
        if area.width * area.height < FULL_AREA * whole:
            lines.append(f"{encode.name} was measured on a smaller part of the picture, {area.width}x{area.height}")
    return [printable(f"warning: {line}") for line in lines]
