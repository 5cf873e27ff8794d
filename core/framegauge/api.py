"""The library's front door."""

import os
from collections.abc import Callable, Sequence
from typing import Unpack

from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.fitted.files import model_documents
from framegauge.options import MEASURING_OPTIONS, Options, takes_options
from framegauge.playlists.presentation import videos_at
from framegauge.result import Result
from framegauge.video.inputs import Input
from framegauge.video.streams import Stream, as_files

PathLike = str | os.PathLike[str]


@takes_options(MEASURING_OPTIONS)
def compare(
    src: PathLike, pvs: PathLike, *, progress: Callable[[float], None] | None = None, **options: Unpack[Options]
) -> Result:
    """Measure the processed video `pvs` against its source `src`. Each is a file, a named pipe, or "-" for stdin.

    A playlist of one video will do too, or `master.m3u8#NAME`; `compare_many` takes a whole ladder.
    `metrics` names them as the command line does, such as `["psnr", "opvq:size=native"]`; None is the default
    set. `size`, `pix_fmt` and `fps` describe raw files. `progress` is called with the share done, 0 to 1.
    `model` is what `framegauge fit` wrote, as a file or as its JSON object, or a list of such.
    Raises `InputError` for a file or an option that cannot be used.
    """
    return _compare(src, videos_at(pvs, only_one=True), progress, options)[0]


@takes_options(MEASURING_OPTIONS)
def compare_many(
    src: PathLike,
    pvs: Sequence[PathLike],
    *,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """`compare` for several processed videos, which share one decode of the source.

    An HLS or DASH playlist gives a result for each of its video renditions.
    """
    if isinstance(pvs, str | os.PathLike):
        raise TypeError("compare_many takes a list of processed videos; compare takes one")
    return _compare(src, [video for path in pvs for video in videos_at(path)], progress, options)


def _compare(
    src: PathLike, pvs: Sequence[Input | Stream], progress: Callable[[float], None] | None, options: Options
) -> list[Result]:
    options["model"] = model_documents(options.get("model"))
    request = Request.parse(**options)
    with as_files([*videos_at(src, only_one=True), *pvs], options) as (source, *processed):
        outcomes = compare_inputs(source, processed, request, progress)
    results = []
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        results.append(outcome)
    return results
