"""The output formats of a comparison."""

import itertools
import json
from collections.abc import Iterator, Sequence

from framegauge.report.ranking import Encode, ranking_table
from framegauge.report.spans import shots_table
from framegauge.report.table import result_table
from framegauge.result import Result
from framegauge.text import to_csv
from framegauge.verdict import Allowed, unranked_results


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
    """A row for each PVS frame, with a `metric.trace` column for each trace, and then what the frame cost."""
    return to_csv(_frame_rows(results))


def _frame_rows(results: Sequence[Result]) -> Iterator[list[object]]:
    scores = [
        {f"{key}.{name}": trace for key, metric in result.metrics.items() for name, trace in metric.traces.items()}
        for result in results
    ]
    names = dict.fromkeys(itertools.chain(*scores, *(result.traces for result in results)))
    yield ["pvs", "frame", "src_frame", *names]
    for result, own in zip(results, scores, strict=True):
        traces = own | result.traces
        for frame, src_frame in enumerate(result.alignment.src_frame):
            cells = (traces[name][frame] if name in traces else None for name in names)
            yield [result.pvs.name, frame, src_frame, *cells]
