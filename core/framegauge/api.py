"""`compare` and `compare_many`, the library's entry points."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Unpack

from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.errors import InputError
from framegauge.fitted.files import model_documents
from framegauge.options import MEASURING_OPTIONS, Options, takes_options
from framegauge.playlists.presentation import videos_at
from framegauge.result import Result
from framegauge.video.arrays import SupportsDlpack
from framegauge.video.files.streams import Stream, as_files
from framegauge.video.inputs import Input

Video = str | os.PathLike[str] | SupportsDlpack


@takes_options(MEASURING_OPTIONS)
def compare(
    src: Video, pvs: Video, *, progress: Callable[[float], None] | None = None, **options: Unpack[Options]
) -> Result:
    """Measure the processed video `pvs` against its source `src`. Each is a file, a named pipe, or "-" for stdin.

    Either may be an array of (frames, rows, columns, 3) RGB or (frames, rows, columns) grey, at the rate `fps`.
    A playlist of one video will do too, or `master.m3u8#NAME`; `compare_many` takes a whole ladder.
    `metrics` names them as the command line does, such as `["psnr", "opvq:size=native"]`; None is the default
    set. `size`, `pix_fmt` and `fps` describe raw files. `progress` is called with the share done, 0 to 1.
    `model` is what `framegauge fit` wrote, as a file or as its JSON object, or a list of such.
    Raises `InputError` for a file or an option that cannot be used.
    """
    return _compare(src, {"pvs": pvs}, progress, options, only_one=True)[0]


@takes_options(MEASURING_OPTIONS)
def compare_many(
    src: Video,
    pvs: Sequence[Video],
    *,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """`compare` for several processed videos, which share one decode of the source.

    An HLS or DASH playlist gives a result for each of its video renditions.
    """
    if isinstance(pvs, str | os.PathLike | SupportsDlpack):
        raise TypeError("compare_many takes a list of processed videos; compare takes one")
    return _compare(src, {f"pvs[{index}]": video for index, video in enumerate(pvs)}, progress, options, only_one=False)


def _compare(
    src: Video, pvs: Mapping[str, Video], progress: Callable[[float], None] | None, options: Options, *, only_one: bool
) -> list[Result]:
    options["model"] = model_documents(options.get("model"))
    request = Request.parse(**options)
    videos = _inputs(src, "src", request, only_one=True)
    videos += [each for name, video in pvs.items() for each in _inputs(video, name, request, only_one=only_one)]
    with as_files(videos, options) as (source, *processed):
        outcomes = compare_inputs(source, processed, request, progress)
    results = []
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        results.append(outcome)
    return results


def _inputs(video: object, name: str, request: Request, *, only_one: bool) -> list[Input | Stream]:
    """`name` is the argument's, which an array goes by."""
    if isinstance(video, str | os.PathLike):
        return videos_at(video, only_one=only_one)
    if not isinstance(video, SupportsDlpack):
        raise InputError(f"{name} is a path, or one array from NumPy or with DLPack, not {type(video).__name__}")
    return [Input.of_array(video, name, request.raw.pix_fmt)]
