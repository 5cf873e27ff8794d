"""Opens a SRC and its PVS, each with what the other says of its format."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.preview import Preview
from framegauge.comparable.planner import Findings, Planner, frame_rate
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.video.files.container import find_opener, raw_format, raw_opener
from framegauge.video.files.probe import Video, probe, woven_if_fields
from framegauge.video.files.timecode import frames_between
from framegauge.video.ignored import within_src
from framegauge.video.inputs import Input, RawFormat
from framegauge.video.pair import Pair
from framegauge.video.pixels import without_range


class OpenedPair(NamedTuple):
    planner: Planner
    findings: Findings
    """The first ones."""
    pair: Pair
    """As they describe it."""


def open_pairs(
    src: Input,
    pvs: Sequence[Input],
    request: Request,
    framing: Framing | None = None,
    findings: Findings | None = None,
    tick: Callable[[], None] = lambda: None,
) -> list[OpenedPair | InputError]:
    """A pair for each PVS, or what is wrong with it. What is wrong with the SRC is raised.

    With `framing`, the videos are cropped as they were before. With `findings`, nothing at all is searched. `tick` is
    called for each packet scanned and each frame decoded, now or later.
    """
    raw, limits, threads, options = request.raw, request.limits, request.threads, request.options

    def open_video(source: Input, like: Video | None) -> Video:
        own = _filled_in(raw_format(source, raw, [src, *pvs]), raw, like)
        opener = find_opener(source, limits) or raw_opener(source, limits, own)
        stream = options["src_stream"] if source is src else None if source.cut_to_range else options["pvs_stream"]
        opener = dataclasses.replace(opener, film_grain=options["film_grain"] != "off", stream=stream, tick=tick)
        return probe(opener, request.max_frames)

    def open_unless_raw(source: Input) -> Video | InputError | None:
        """A raw file waits for the other one, whose format it may take."""
        try:
            return open_video(source, None) if find_opener(source, limits) else None
        except InputError as error:
            return error

    src = dataclasses.replace(src)  # so that it is no PVS, even of the same file
    with ThreadPoolExecutor(threads, thread_name_prefix="probe") as pool:
        first, *opened = pool.map(open_unless_raw, [src, *pvs])
    if isinstance(first, InputError):
        raise first
    like = next((video for video in opened if isinstance(video, Video)), None)
    src_video = woven_if_fields(first, like) if first else open_video(src, like and woven_if_fields(like, None))

    @functools.cache
    def src_preview(size: tuple[int, int], frames: range | None) -> Preview:
        video = dataclasses.replace(src_video, stored_size=size)
        return Preview(video, threads, frames, frames.start if frames else 0, within_src(request.ignore, video.size))

    @functools.cache
    def previews(index: int, src_size: tuple[int, int]) -> tuple[Preview, Preview]:
        source, video = pvs[index], opened[index]
        if isinstance(video, InputError):
            raise video
        video = woven_if_fields(video or open_video(source, src_preview(src_size, None).video), src_video)
        if source.cut_to_range:
            return src_preview(src_size, measured(src_video)), Preview(video, threads)
        return src_preview(src_size, None), Preview(video, threads, measured(video))

    def measured(video: Video) -> range | None:
        """By the packets, and None for all. Only the decoded pictures can show that there is no such range."""
        with suppress(InputError):
            fps = frame_rate(video, raw, src_video)
            frames = frames_between(video, video.timing.times_at(fps), fps, request.start, request.duration)
            return frames if len(frames) < video.timing.frames else None
        return None

    def open_pair(index: int) -> OpenedPair | InputError:
        aligns = request.align in ("auto", "native")
        planner = Planner(functools.partial(previews, index), request.display, raw, aligns, framing)
        try:
            found = findings or planner.searched(src_video.stored_size)
            return OpenedPair(planner, found, planner.pair(found))
        except InputError as error:
            return error

    src_preview(findings.src_size if findings else src_video.stored_size, None)  # what is wrong with the SRC is raised
    return [open_pair(index) for index in range(len(pvs))]


def _filled_in(own: RawFormat, given: RawFormat, like: Video | None) -> RawFormat:
    if like is None:
        return own
    pix_fmt = own.pix_fmt or without_range(like.pixels.name)
    is_same_kind = {"gray": like.pixels.grey, "rgb24": like.pixels.rgb}.get(pix_fmt)  # their extensions name no depth
    if is_same_kind and not given.pix_fmt and like.pixels.depth > 8:
        pix_fmt = like.pixels.name
    # Raw pixels have no display matrix, so FFmpeg writes them upright.
    return RawFormat(own.size or like.size, pix_fmt, own.fps)
