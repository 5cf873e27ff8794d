"""The output formats of a comparison."""

from collections.abc import Iterator, Sequence

from framegauge.measure.percentiles import PERCENTILES
from framegauge.registry import metric_name
from framegauge.report.ranking import Encode, ranking_table
from framegauge.report.table import result_table
from framegauge.result import Result
from framegauge.text import to_csv

FORMATS = ("table", "json", "csv")


def render(encodes: Sequence[Encode], format: str, *, several: bool) -> str:
    """`several` says that more than one PVS was given, which makes the JSON a list."""
    results = [encode.result for encode in encodes]
    if format == "json":
        documents = ", ".join(result.to_json() for result in results)
        return f"[{documents}]" if several else documents
    if format == "csv":
        return frames_csv(results)
    return "\n\n".join([*map(result_table, results), *([ranking_table(encodes)] if several else [])])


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
