"""`compare --report`: writes the HTML page of one PVS, or of several side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from framegauge.engine.request import Request
from framegauge.report.contents import Reported, result_entries
from framegauge.report.page import report_page
from framegauge.report.ranking import Encode
from framegauge.video.inputs import Input
from framegauge_cli.exits import say
from framegauge_cli.output import emit


def report_comparison(
    path: Path, src: Input, pvs: Sequence[Input], encodes: Mapping[int, Encode], request: Request
) -> None:
    """`encodes` are those of `pvs` that have a result, by their places."""
    reported = [
        Reported(index, encode.result, src, pvs[index], request, name=encode.name, rates=encode.rates)
        for index, encode in encodes.items()
    ]
    if reported:
        entries = result_entries(reported, lambda text: say(f"warning: {text}"), least=len(reported))
        emit(report_page(f"Against {src.name}", results=entries), path)
