"""Decodes a video, carrying on past damage and keeping account of it."""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import av
from av.container import InputContainer
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import VideoReformatter
from av.video.stream import VideoStream

from framegauge.video import nvdec
from framegauge.video.container import Opener

MAX_DECODER_THREADS = 16


@dataclass
class DecodeLog:
    """What a decode met."""

    stamps: list[int | None] = field(default_factory=list)
    tick: float = 0.0
    damaged: bool = False
    sizes: set[tuple[int, int]] = field(default_factory=set)
    tried_nvdec: bool = False
    software_because: str | None = None
    """Why software decoded some or all frames, though NVDEC was asked for."""


def decode(
    opener: Opener, log: DecodeLog, threads: int, max_frames: int | None, hardware: bool = False
) -> Generator[av.VideoFrame, None, None]:
    with opener.open() as (container, stream):
        codec = stream.codec_context
        codec.thread_type = "AUTO"
        # One more than the cores, as FFmpeg takes, since frame threads wait for each other.
        codec.thread_count = min(threads + 1, MAX_DECODER_THREADS) if threads > 1 else 1
        log.tick = float(stream.time_base or 0)
        frames = _hardware_frames(container, stream, log) if hardware else _frames(container, stream, codec, log)
        for frame in itertools.islice(frames, max_frames):
            opener.check_size(frame.width, frame.height)
            log.stamps.append(frame.pts)
            log.sizes.add((frame.width, frame.height))
            log.damaged |= frame.is_corrupt
            yield frame


def _hardware_frames(container: InputContainer, stream: VideoStream, log: DecodeLog) -> Iterator[av.VideoFrame]:
    try:
        codec = nvdec.nvdec_decoder(stream.codec_context)
    except nvdec.NvdecUnavailableError as error:
        log.software_because = str(error)
        yield from _frames(container, stream, stream.codec_context, log)
        return
    log.tried_nvdec, reformatter = True, VideoReformatter()
    for frame in _frames(container, stream, codec, log):
        if not nvdec.on_device(codec):
            log.software_because = "the device does not decode this profile or size"
        yield nvdec.planar(frame, reformatter)


def _frames(
    container: InputContainer, stream: VideoStream, codec: VideoCodecContext, log: DecodeLog
) -> Iterator[av.VideoFrame]:
    for packet in _packets(container, stream, log):
        try:
            yield from codec.decode(packet)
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
