"""How many bits a video spends, from its own packets: no audio, and nothing of the container."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from framegauge.result import Notice, Result
from framegauge.video.conversion.describe import WOVEN
from framegauge.video.files.container import find_opener
from framegauge.video.files.decode import decode_log
from framegauge.video.files.packets import UNCOMPRESSED, duration, seconds_between
from framegauge.video.files.timing import scan_timing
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
    opener = replace(opener, stream=result.pvs.stream, tick=tick)
    fields = 2 if f"PVS {WOVEN}" in result.conversions else 1  # the packets of each frame
    max_frames, fps = max_frames and fields * max_frames, fields * result.pvs.fps
    with opener.open() as (container, stream):
        if stream.codec_context.name in UNCOMPRESSED:
            return Coding()
        # Numbered images are scanned too. The frame after the last says how long that one stays on screen.
        timing = scan_timing(replace(opener, frames=None), container, stream, max_frames and max_frames + 1)
    assert timing.packets is not None
    sizes, shown, times = timing.packets.sizes, timing.packets.shown, None if opener.frames else timing.times
    first, frames = (fields * count for count in scored_frames(result))
    is_part = frames < fields * result.pvs.frames
    stop = first + frames if is_part else max_frames
    if shown is not None:
        sizes = sizes[shown]
    elif stop and (first or stop < len(sizes)):
        decoded = decode_log(opener, stop).packets or []  # only the decoder knows their order
        sizes = sizes[[packet for packet in decoded if 0 <= packet < len(sizes)]]
    if is_part:
        seconds = seconds_between(times, fps, first, first + frames)
    else:
        seconds = duration(frames, fps, None if times is None else times[:stop])
    return Coding(int(sizes[first:stop].sum()), None if len(sizes) == 1 else seconds * result.alignment.speed)


def scored_frames(result: Result) -> tuple[int, int]:
    """The first of the PVS's stored frames, and how many: without a leader or a tail, whose black costs few bits."""
    pictures = result.alignment.src_frame  # which may be fields
    scored = [number for number, shown in enumerate(pictures) if shown is not None]
    scored += [number for number, _ in result.alignment.stand_ins]
    start, stop = min(scored, default=0), max(scored, default=len(pictures) - 1) + 1
    fields = max(round(len(pictures) / result.pvs.frames), 1)
    first = start // fields
    return first, (result.pvs.frames if stop == len(pictures) else -(-stop // fields)) - first
