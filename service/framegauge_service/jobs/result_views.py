"""A stored result as a client asks for it: whole or in part, as JSON or CSV."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from framegauge.errors import InputError
from framegauge.report.output_formats import frames_csv
from framegauge.result import Result
from framegauge.text import to_csv
from framegauge_worker.store.result_layout import SRC_FRAME, Column
from framegauge_worker.store.results import StoredResult


class ResultQuery(BaseModel):
    format: Literal["json", "csv"] | None = Field(None, description="CSV has a row for each frame.")
    traces: list[Annotated[str, StringConstraints(max_length=4096)]] = Field(
        ["all"],
        description="`none` gives the scores alone. Or name the per-frame lists that you want, with commas between: "
        "`METRIC`, `METRIC.TRACE`, `frame_size`, `frame_type`, and `src_frame` for the pairing.",
        examples=[["none"], ["src_frame,psnr.y"]],
    )
    first_frame: int = Field(0, ge=0, le=2**31, description="Start the per-frame lists at this entry.")
    frames: int | None = Field(None, ge=0, le=2**31, description="Give at most this many of their entries.")

    @property
    def is_whole(self) -> bool:
        return (self.traces, self.first_frame, self.frames) == (["all"], 0, None)

    def frames_of(self, stored: StoredResult) -> range:
        return range(stored.frames)[self.first_frame :][: self.frames]

    def columns_of(self, stored: StoredResult) -> list[Column]:
        """In the result's own order."""
        names = {name.strip() for text in self.traces for name in text.split(",")} - {"none"}
        answers_to = [{"all", column.name, column.path[1]} for column in stored.columns]
        if unknown := names.difference(*answers_to, stored.skeleton()["metrics"]):
            known = ", ".join(column.name for column in stored.columns)
            raise InputError(f"traces: this result has no {min(unknown)!r}; choose none, all, a metric, or {known}")
        return [column for column, own in zip(stored.columns, answers_to, strict=True) if own & names]


def result_json(stored: StoredResult, query: ResultQuery) -> Iterator[bytes]:
    if query.is_whole:
        return stored.whole()
    skeleton, columns, frames = stored.skeleton(), query.columns_of(stored), query.frames_of(stored)
    skeleton["first_frame"] = query.first_frame
    skeleton["trace_names"] = {name: list(metric["traces"]) for name, metric in skeleton["metrics"].items()}
    for metric in skeleton["metrics"].values():
        metric["traces"] = {}
    skeleton["frame_trace_names"], skeleton["traces"] = list(skeleton.get("traces", ())), {}
    paired = frames if any(column.path == SRC_FRAME for column in columns) else ()
    alignment = skeleton["alignment"]
    alignment["stand_ins"] = [pair for pair in alignment.get("stand_ins", ()) if pair[0] in paired]
    return stored.json(skeleton, columns, frames)


def result_csv(stored: StoredResult, query: ResultQuery) -> Iterator[bytes]:
    """The bytes of `frames_csv`. JSON and CSV spell a number alike, so the stored text passes through unparsed."""
    traces = [column for column in query.columns_of(stored) if column.path != SRC_FRAME]
    result = Result.from_dict(stored.skeleton())
    yield frames_csv([_with_only(result, traces)]).encode()
    name = to_csv([[result.pvs.name, None]]).removesuffix(",\r\n").encode()
    columns = [column for column in stored.columns if column.path == SRC_FRAME] + traces
    for frames, (pairing, *texts) in stored.blocks(columns, query.frames_of(stored)):
        numbers = (b"%d" % frame for frame in frames)
        cells = (
            (_float_cells if column.of_metric else _cells)(text) for column, text in zip(traces, texts, strict=True)
        )
        rows = zip(itertools.repeat(name), numbers, _cells(pairing), *cells)
        yield b"\r\n".join(map(b",".join, rows)) + b"\r\n"


def _with_only(result: Result, columns: Sequence[Column]) -> Result:
    metrics = {
        name: dataclasses.replace(metric, traces={column.path[3]: [] for column in columns if column.path[1] == name})
        for name, metric in result.metrics.items()
    }
    traces = {column.name: result.traces[column.name] for column in columns if not column.of_metric}
    return dataclasses.replace(result, metrics=metrics, traces=traces)


def _cells(text: bytes) -> list[bytes]:
    return b"".join(text.split()).replace(b"null", b"").replace(b'"', b"").split(b",")


def _float_cells(text: bytes) -> list[bytes]:
    cells = _cells(text)
    if text.count(b".") + text.count(b"null") == len(cells):
        return cells
    return [cell and repr(float(cell)).encode() for cell in cells]  # a whole number is written as 1.0
