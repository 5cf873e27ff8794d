"""The output formats of a comparison."""

import json
from collections.abc import Iterator, Sequence

from framegauge.measure.percentiles import PERCENTILES
from framegauge.registry import metric_name
from framegauge.report.ranking import Encode, ranking_table
from framegauge.report.table import result_table
from framegauge.result import Result
from framegauge.text import to_csv
from framegauge.verdict import Allowed, unranked_results

FORMATS = ("table", "json", "csv")


def render(encodes: Sequence[Encode], format: str, *, several: bool, allowed: Allowed) -> str:
    """`several` says that more than one PVS was given, which makes the JSON a list."""
    results = [encode.result for encode in encodes]
    if format == "csv":
        return frames_csv(results)
    if not several:
        return results[0].to_json() if format == "json" else result_table(results[0])
    unranked = unranked_results(results, [allowed] * len(results))
    if format == "json":
        documents = [vars(one) | ({"unranked": why} if why else {}) for one, why in zip(results, unranked, strict=True)]
        return json.dumps(documents, default=vars, allow_nan=False)
    return "\n\n".join([*map(result_table, results), ranking_table(encodes, unranked)])


def frames_csv(results: Sequence[Result]) -> str:
    """A row for each PVS frame, and a `metric.trace` column for each trace."""
    return to_csv(_frame_rows(results))


def goes_last(column: str) -> bool:
    """Whether a CSV column came after the first release. Those follow the others, which so keep their places."""
    key, _, value = column.removeprefix("settings.").rpartition(".")
    return metric_name(key or value) == "dmos" or value in PERCENTILES


def _frame_rows(results: Sequence[Result]) -> Iterator[list[object]]:
    traces = [
        {f"{name}.{key}": trace for name, metric in result.metrics.items() for key, trace in metric.traces.items()}
        for result in results
    ]
    names = sorted(dict.fromkeys(name for own in traces for name in own), key=goes_last)
    yield ["pvs", "frame", "src_frame", *names]
    for result, own in zip(results, traces, strict=True):
        for frame, src_frame in enumerate(result.alignment.src_frame):
            yield [
                result.pvs.name,
                frame,
                src_frame,
                *(own[name][frame] if name in own else None for name in names),
            ]
