"""How many bits a video spends, from its own packets: no audio, and nothing of the container."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import av

from framegauge.result import Notice, Result
from framegauge.video.conversion.describe import WOVEN
from framegauge.video.files.clock import RESTARTING_FORMATS, clock_restarts, joined
from framegauge.video.files.container import Opener, find_opener
from framegauge.video.files.packets import UNCOMPRESSED, duration, seconds_between
from framegauge.video.files.timing import MAX_REORDER, SHOWING_TIMES, times_of
from framegauge.video.inputs import Input, Limits


@dataclass(frozen=True)
class Coding:
    """What it took to code a PVS. Its JSON is stored with the service's jobs."""

    bytes: int | None = None
    """None for uncompressed video."""
    seconds: float | None = None
    """How long those bytes play at the SRC's speed. None for a still."""
    encode_seconds: float | None = None
    warnings: list[Notice] = field(default_factory=list)
    encoder_version: str | None = None
    encoder_command: list[list[str]] | None = None


def measure_coding(
    pvs: Input, result: Result, limits: Limits, max_frames: int | None, tick: Callable[[], None] = lambda: None
) -> Coding:
    """Of the frames that the comparison of `result` scored. `tick` is called for each packet."""
    opener = find_opener(pvs, limits)
    if opener is None:
        return Coding()
    opener = replace(opener, stream=result.pvs.stream)
    fields = 2 if f"PVS {WOVEN}" in result.conversions else 1  # the packets of each frame
    max_frames, fps = max_frames and fields * max_frames, fields * result.pvs.fps
    stamps: list[int | None] = []
    decoding_stamps: list[int | None] = []
    sizes: list[int] = []
    with opener.open() as (container, stream):
        if stream.codec_context.name in UNCOMPRESSED:
            return Coding()
        unit = float(stream.time_base or 0)
        with suppress(av.FFmpegError):  # a damaged file is scored as far as it goes, and so is counted
            for packet in container.demux(stream):
                tick()
                if packet.size and not packet.is_discard:
                    stamps.append(packet.dts if packet.pts is None else packet.pts)
                    decoding_stamps.append(packet.dts)
                    sizes.append(packet.size)
                if max_frames and len(sizes) >= max_frames + MAX_REORDER:
                    break
        if container.format.name in RESTARTING_FORMATS:
            stamps = list(joined(stamps, clock_restarts(decoding_stamps, unit)))
        times = None if opener.frames or container.format.name.endswith("_pipe") else times_of(stamps, unit)
        reordered = stream.codec_context.has_b_frames and not container.format.name.startswith(SHOWING_TIMES)
    first, frames = (fields * count for count in scored_frames(result))
    is_part = frames < fields * result.pvs.frames
    stop = first + frames if is_part else max_frames
    if stop and (first or stop < len(sizes)) and reordered:
        sizes = [sizes[index] for index in _as_shown(opener, stop, tick) if index < len(sizes)]
    elif times is not None:
        sizes = [size for _, size in sorted(zip(stamps, sizes, strict=True))]  # as shown, not as stored
    if is_part:
        seconds = seconds_between(times, fps, first, first + frames)
    else:
        seconds = duration(frames, fps, None if times is None else times[:stop])
    return Coding(sum(sizes[first:stop]), None if len(sizes) == 1 else seconds * result.alignment.speed)


def scored_frames(result: Result) -> tuple[int, int]:
    """The first of the PVS's stored frames, and how many: without a leader or a tail, whose black costs few bits."""
    pictures = result.alignment.src_frame  # which may be fields
    scored = [number for number, shown in enumerate(pictures) if shown is not None]
    scored += [number for number, _ in result.alignment.stand_ins]
    start, stop = min(scored, default=0), max(scored, default=len(pictures) - 1) + 1
    fields = max(round(len(pictures) / result.pvs.frames), 1)
    first = start // fields
    return first, (result.pvs.frames if stop == len(pictures) else -(-stop // fields)) - first


def _as_shown(opener: Opener, frames: int, tick: Callable[[], None]) -> list[int]:
    """The packets of the first frames, where only the decoder knows their order."""
    order: list[int] = []
    with opener.open() as (container, stream), suppress(av.FFmpegError):
        packets = (packet for packet in container.demux(stream) if packet.size and not packet.is_discard)
        for index, packet in enumerate(itertools.chain(packets, [None])):
            tick()
            if packet is not None:
                packet.pts = index
            with suppress(av.InvalidDataError):
                order += [frame.pts for frame in stream.codec_context.decode(packet) if frame.pts is not None]
            if len(order) >= frames:
                break
    return order
