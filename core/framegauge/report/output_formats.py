"""The output formats of a comparison."""

import json
from collections.abc import Iterator, Sequence

from framegauge.measure.percentiles import PERCENTILES
from framegauge.registry import metric_name
from framegauge.report.ranking import Encode, ranking_table
from framegauge.report.spans import shots_table
from framegauge.report.table import result_table
from framegauge.result import Result
from framegauge.text import to_csv
from framegauge.verdict import Allowed, unranked_results

FORMATS = ("table", "json", "csv")


def render(encodes: Sequence[Encode], format: str, *, several: bool, allowed: Allowed, shots: bool = False) -> str:
    """`several` says that more than one PVS was given, which makes the JSON a list."""
    results = [encode.result for encode in encodes]
    if format == "csv":
        return frames_csv(results)

    def table(result: Result) -> str:
        return "\n\n".join([result_table(result), *([shots_table(result)] if shots else [])])

    if not several and format == "json":
        return results[0].to_json()
    if not several:
        return "\n\n".join([table(results[0]), *([ranking_table(encodes, [{}])] if results[0].segments else [])])
    unranked = unranked_results(results, [allowed] * len(results))
    if format == "json":
        documents = [vars(one) | ({"unranked": why} if why else {}) for one, why in zip(results, unranked, strict=True)]
        return json.dumps(documents, default=vars, allow_nan=False)
    return "\n\n".join([*map(table, results), ranking_table(encodes, unranked)])


def frames_csv(results: Sequence[Result]) -> str:
    """A row for each PVS frame, and a `metric.trace` column for each trace."""
    return to_csv(_frame_rows(results))


def goes_last(column: str) -> bool:
    """Whether a CSV column came after the first release. Those follow the others, which so keep their places."""
    key, _, value = column.removeprefix("settings.").rpartition(".")
    return metric_name(key or value) == "dmos" or value in (*PERCENTILES, "rgb", "rgb_mean")


def _frame_rows(results: Sequence[Result]) -> Iterator[list[object]]:
    traces: list[dict[str, Sequence[object]]] = [
        {f"{name}.{key}": trace for name, metric in result.metrics.items() for key, trace in metric.traces.items()}
        for result in results
    ]
    names = sorted(dict.fromkeys(name for own in traces for name in own), key=goes_last)
    names += dict.fromkeys(name for result in results for name in result.traces)
    for result, own in zip(results, traces, strict=True):
        own.update(result.traces)
    yield ["pvs", "frame", "src_frame", *names]
    for result, own in zip(results, traces, strict=True):
        for frame, src_frame in enumerate(result.alignment.src_frame):
            yield [
                result.pvs.name,
                frame,
                src_frame,
                *(own[name][frame] if name in own else None for name in names),
            ]
