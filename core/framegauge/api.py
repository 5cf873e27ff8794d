"""The library's front door."""

import os
from collections.abc import Callable, Sequence
from fractions import Fraction

from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.fitted.files import Models, model_documents
from framegauge.result import Result
from framegauge.video.inputs import Input

PathLike = str | os.PathLike[str]


def compare(
    src: PathLike,
    pvs: PathLike,
    *,
    metrics: str | Sequence[str] | None = None,
    align: str = "auto",
    backend: str = "auto",
    size: str | tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    fps: str | float | Fraction | None = None,
    max_frames: int | None = None,
    threads: int | None = None,
    model: Models = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Measure the processed video `pvs` against its source `src`.

    `metrics` names them as the command line does, such as `["psnr", "opvq:size=native"]`; None is the default
    set. `size`, `pix_fmt` and `fps` describe raw files. `progress` is called with the share done, 0 to 1.
    `model` is what `framegauge fit` wrote, as a file or as its JSON object, or a list of such.
    Raises `InputError` for a file or an option that cannot be used.
    """
    return compare_many(
        src,
        [pvs],
        metrics=metrics,
        align=align,
        backend=backend,
        size=size,
        pix_fmt=pix_fmt,
        fps=fps,
        max_frames=max_frames,
        threads=threads,
        model=model,
        progress=progress,
    )[0]


def compare_many(
    src: PathLike,
    pvs: Sequence[PathLike],
    *,
    metrics: str | Sequence[str] | None = None,
    align: str = "auto",
    backend: str = "auto",
    size: str | tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    fps: str | float | Fraction | None = None,
    max_frames: int | None = None,
    threads: int | None = None,
    model: Models = None,
    progress: Callable[[float], None] | None = None,
) -> list[Result]:
    """`compare` for several processed videos, which share one decode of the source."""
    if isinstance(pvs, str | os.PathLike):
        raise TypeError("compare_many takes a list of processed videos; compare takes one")
    request = Request.parse(
        metrics=metrics,
        align=align,
        backend=backend,
        size=size,
        pix_fmt=pix_fmt,
        fps=fps,
        max_frames=max_frames,
        threads=threads,
        model=model_documents(model),
    )
    results = []
    for outcome in compare_inputs(Input.at(src), [Input.at(path) for path in pvs], request, progress):
        if isinstance(outcome, Exception):
            raise outcome
        results.append(outcome)
    return results
