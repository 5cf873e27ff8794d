"""Decodes a video, carrying on past damage and keeping account of it."""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from framegauge.video.container import Opener

MAX_DECODER_THREADS = 16


@dataclass
class DecodeLog:
    """What a decode met."""

    stamps: list[int | None] = field(default_factory=list)
    tick: float = 0.0
    damaged: bool = False
    sizes: set[tuple[int, int]] = field(default_factory=set)


def decode(
    opener: Opener, log: DecodeLog, threads: int, max_frames: int | None
) -> Generator[av.VideoFrame, None, None]:
    with opener.open() as (container, stream):
        codec = stream.codec_context
        codec.thread_type = "AUTO"
        codec.thread_count = min(threads, MAX_DECODER_THREADS)
        log.tick = float(stream.time_base or 0)
        for frame in itertools.islice(_frames(container, stream, log), max_frames):
            opener.check_size(frame.width, frame.height)
            log.stamps.append(frame.pts)
            log.sizes.add((frame.width, frame.height))
            log.damaged |= frame.is_corrupt
            yield frame


def _frames(container: InputContainer, stream: VideoStream, log: DecodeLog) -> Iterator[av.VideoFrame]:
    for packet in _packets(container, stream, log):
        try:
            yield from stream.codec_context.decode(packet)
        except av.error.MemoryError:
            raise MemoryError("the decoder ran out of memory") from None
        except av.FFmpegError:
            log.damaged = True


def _packets(
    container: InputContainer, stream: VideoStream, log: DecodeLog
) -> Iterator["av.Packet[VideoStream] | None"]:
    try:
        for packet in container.demux(stream):
            if packet.size:
                log.damaged |= packet.is_corrupt
                yield packet
    except av.FFmpegError:
        log.damaged = True
    yield None  # flushes the decoder
