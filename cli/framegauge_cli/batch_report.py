"""`--report`: writes the HTML page of a batch or a sweep."""

import dataclasses
import functools
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from framegauge.batch.journal import default_folder
from framegauge.batch.plan import Item
from framegauge.batch.summary import Summary
from framegauge.codecs.encode import viewable
from framegauge.codecs.encoders import Encoder
from framegauge.codecs.programs.workspace import workspace
from framegauge.engine.request import Request
from framegauge.playlists.presentation import as_one_file
from framegauge.report.contents import LEAST_PICTURE_BYTES, ReportedResult, report_contents, room_for
from framegauge.report.page import report_page
from framegauge.report.worst_frames import quality_metrics
from framegauge.result import Result
from framegauge.video.inputs import Input
from framegauge_cli.batch_run import Destination
from framegauge_cli.exits import warn
from framegauge_cli.output import check_outputs, emit

TRACE_VALUES = 1_000_000
"""In all of a batch's results that its report holds: about 20 MB. Only what targets chose may take so much."""
PICTURED_ROWS = 3


class BatchReport:
    """With a `path`, the run must go `to` folders that keep its results and encodes until the page is written."""

    def __init__(self, path: Path | None, asked: Destination, inputs: Sequence[Path], *, encodes: bool) -> None:
        asked.make_folders()  # first, since the outputs may lie in them
        check_outputs(asked.output, path, inputs)
        self._path, self._asked, self.to = path, asked, asked
        self._folders = ExitStack()
        self._encodes = None
        if path is not None:
            results = asked.results or self._folders.enter_context(workspace()).folder
            self._encodes = _folder_for_encodes(path) if encodes and asked.keep is None else None
            self.to = dataclasses.replace(asked, results=results, keep=asked.keep or self._encodes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """After an interruption, only the encodes of finished rows stay, for the run that resumes."""
        self._folders.close()
        if self._encodes is not None:
            with suppress(OSError):
                self._encodes.rmdir()

    def write(
        self,
        title: str,
        summary: Summary,
        items: Sequence[Item],
        options: Mapping[str, Any],
        declared: Sequence[Encoder] = (),
    ) -> Summary:
        """Gives the summary as it would be with no report. `items` has the two files of each row."""
        if self._path is None:
            return summary
        entries = report_contents(list(self._reported(summary, items, options, declared)), warn, pictured=PICTURED_ROWS)
        if self._asked.results is None:
            summary = dataclasses.replace(summary, rows=[dataclasses.replace(row, result=None) for row in summary.rows])
        emit(report_page(title, results=entries, summary=summary), self._path)
        if self._encodes is not None:
            shutil.rmtree(self._encodes, ignore_errors=True)
        return summary

    def _reported(
        self, summary: Summary, items: Sequence[Item], options: Mapping[str, Any], declared: Sequence[Encoder]
    ) -> Iterator[ReportedResult]:
        """What a target chose, and then the worst first, for as long as there is room."""
        values = 0
        room = room_for(len({row.clip for row in summary.rows})) - LEAST_PICTURE_BYTES - len(summary.to_json())
        chosen = [one.row for one in (*summary.ladder, *summary.chosen) if one.row is not None]
        for index in dict.fromkeys([*chosen, *_worst_first(summary)]):
            row, item = summary.rows[index], items[index]
            if self.to.results is None or row.result is None or values > TRACE_VALUES:
                continue
            stored = self.to.results / row.result
            room -= stored.stat().st_size
            if room < 0 and values and index not in chosen:
                return
            result = Result.from_dict(json.loads(stored.read_bytes()))
            values += sum(len(trace) for metric in result.metrics.values() for trace in metric.traces.values())
            # Decoding needs no metric, and a server may have one that is not installed here.
            request = Request.parse(**{**options, **item.options, "metrics": None})
            decoded = functools.partial(viewable, src=item.src, point=row.point, request=request, declared=declared)
            assert isinstance(item.pvs, Input)
            yield ReportedResult(
                index, result, item.src, item.pvs, request, decoded=decoded if row.point else as_one_file
            )


def _folder_for_encodes(report: Path) -> Path:
    """The same for the same report, so that an interrupted sweep finds its encodes again."""
    folder = default_folder() / f"report-{hashlib.sha256(os.fsencode(report.absolute())).hexdigest()[:16]}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="framegauge-"))
    return folder


def _worst_first(summary: Summary) -> list[int]:
    lead = next(iter(quality_metrics(summary.metrics)), "")
    sign = 1 if not lead or summary.metrics[lead].higher_is_better else -1
    goodness = [sign * row.scores[lead] if lead in row.scores else float("inf") for row in summary.rows]
    return sorted(range(len(goodness)), key=goodness.__getitem__)
