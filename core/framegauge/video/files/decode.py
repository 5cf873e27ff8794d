"""Decodes a video, carrying on past damage and keeping account of it."""

import itertools
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import cast

import av
from av.container import InputContainer
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from framegauge.video.files.clock import RESTARTING_FORMATS, is_restart
from framegauge.video.files.container import Opener
from framegauge.video.files.heif import HeifError, HeifImage
from framegauge.video.files.nvdec import Nvdec, PacketStream
from framegauge.video.files.tiles import joined_tiles, with_alpha
from framegauge.video.filters import filtered, is_top_first

MAX_DECODER_THREADS = 16
"""FFmpeg advises against more."""
SPLICE_PACKETS = 2
"""So many before a splice may be marked as corrupt, and be sound."""
SEEK_MARGINS = (0, 1, 10, 100)
"""How many seconds early to aim, since a seek can land past the key frame that it is given."""
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


@dataclass
class DecodeLog:
    """What a decode met."""

    stamps: list[int | None] = field(default_factory=list)
    tick: float = 0.0
    damaged: bool = False
    sizes: set[tuple[int, int]] = field(default_factory=set)
    packets: list[int] | None = None
    """Given a list, a decode from the start adds the number of each frame's packet, or -1."""


def decode(
    opener: Opener,
    log: DecodeLog,
    threads: int,
    max_frames: int | None,
    *,
    key: int | None = None,
    last: int | None = None,
    nvdec: Nvdec | None = None,
) -> Generator[av.VideoFrame, None, None]:
    """From the start, or from the key frame whose timestamp is `key`.

    Given the timestamp of the `last` of the `max_frames`, it reads no packet that they don't need. Otherwise the
    number of threads decides how far it reads ahead, and so what damage it meets.
    """
    if array := opener.input.array:
        for frame in itertools.islice(array.frames(int(opener.options["start_number"])), max_frames):
            opener.tick()
            log.stamps.append(frame.pts)
            yield frame
        return
    with opener.open() as (container, stream):
        codec = _decoder(stream)
        codec.thread_type = "AUTO"
        # One more than the cores, as FFmpeg takes, since frame threads wait for each other.
        codec.thread_count = min(threads + 1, MAX_DECODER_THREADS) if threads > 1 else 1
        log.tick = float(stream.time_base or 0)
        packets = _packets(container, stream, log, key)
        if last is not None and max_frames is not None and not opener.weave:
            packets = _only_those_needed(packets, key, last, max_frames)
        if log.packets is not None:
            packets = _numbered(packets)
        frames = nvdec.frames(packets, codec) if nvdec else _frames(packets, codec, log)
        if opener.image:
            frames = _still(opener, opener.image, container)
        elif key is not None:  # an open GOP's leading pictures refer to what was not decoded
            frames = itertools.dropwhile(lambda frame: frame.pts is not None and frame.pts < key, frames)
        for frame in itertools.islice(_woven(frames, log) if opener.weave else frames, max_frames):
            opener.check_size(*(size := (frame.width, frame.height)))
            opener.tick()
            log.stamps.append(frame.pts)
            log.sizes.add(size)
            if log.packets is not None:
                log.packets.append((frame.duration or 0) - 1)
            log.damaged |= frame.is_corrupt
            yield frame


def decode_log(opener: Opener, max_frames: int | None) -> DecodeLog:
    """Of a decode from the start on one thread: with more, damage is concealed in other ways."""
    log = DecodeLog(packets=[])
    deque(decode(opener, log, 1, max_frames), maxlen=0)
    return log


def _decoder(stream: VideoStream) -> VideoCodecContext:
    """Only libvpx decodes the alpha that WebM stores beside VP8 and VP9."""
    has_alpha = any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())
    own = stream.codec_context
    if not (has_alpha and own.name in _ALPHA_DECODERS):
        return own
    decoder = cast(VideoCodecContext, av.CodecContext.create(_ALPHA_DECODERS[own.name], "r"))
    decoder.color_primaries, decoder.color_trc = own.color_primaries, own.color_trc
    return decoder


def _woven(fields: Iterator[av.VideoFrame], log: DecodeLog) -> Iterator[av.VideoFrame]:
    """Each frame has the timestamp, the packet and the type of its first field."""
    for _, run in itertools.groupby(fields, lambda field: (field.width, field.height, field.format.name)):
        weave = None
        for first, second in zip(run, run, strict=False):
            weave = weave or ("weave", "top" if is_top_first(first) else "bottom")
            log.damaged |= first.is_corrupt or second.is_corrupt
            kept = first.pts, first.duration, first.pict_type
            [frame] = filtered([first, second], [weave])
            frame.pts, frame.duration, frame.pict_type = kept
            yield frame


def _still(opener: Opener, image: HeifImage, container: InputContainer) -> Iterator[av.VideoFrame]:
    try:
        frame = joined_tiles(container, image)
        if image.alpha:
            with opener.open() as (again, _):
                frame = with_alpha(frame, joined_tiles(again, image.alpha))
        yield frame
    except HeifError as error:
        raise opener.input.error(str(error)) from None


def _frames(packets: PacketStream, codec: VideoCodecContext, log: DecodeLog) -> Iterator[av.VideoFrame]:
    """PyAV passes over an error that follows a frame in one call, as in a flush. Frames then come up short."""
    for packet in packets:
        try:
            yield from codec.decode(packet)
        except av.error.MemoryError:
            raise MemoryError("the decoder ran out of memory") from None
        except av.FFmpegError:
            log.damaged = True


def _packets(container: InputContainer, stream: VideoStream, log: DecodeLog, key: int | None) -> PacketStream:
    # A splice breaks a transport stream's packet counter, which marks a sound packet just before it as corrupt.
    held_back = SPLICE_PACKETS if container.format.name in RESTARTING_FORMATS else 0
    corrupt, before = deque[bool](), None
    try:
        for packet in container.demux(stream) if key is None else _from_key_frame(container, stream, key):
            if packet.size:
                if is_restart(before, packet.dts, log.tick):
                    corrupt.clear()
                corrupt.append(packet.is_corrupt)
                log.damaged |= len(corrupt) > held_back and corrupt.popleft()
                before = packet.dts
                yield packet
    except av.FFmpegError:
        log.damaged = True
    log.damaged |= any(corrupt)
    yield None  # flushes the decoder


def _numbered(packets: PacketStream) -> PacketStream:
    """From 1, in the duration: a decoder hands that on to the packet's frame, and nothing else here reads it."""
    numbers = itertools.count(1)
    for packet in packets:
        if packet is not None and not packet.is_discard:
            packet.duration = next(numbers)
        yield packet


def _only_those_needed(packets: PacketStream, key: int | None, last: int, count: int) -> PacketStream:
    """Up to that which completes the `count` frames from the timestamp `key` to `last`."""
    for packet in packets:
        yield packet
        if packet is not None and packet.pts is not None and not packet.is_discard:
            count -= packet.pts <= last and (key is None or packet.pts >= key)
            if not count:
                yield None
                return


def _from_key_frame(container: InputContainer, stream: VideoStream, key: int) -> Iterator["av.Packet[VideoStream]"]:
    """No packets at all, where no seek finds it."""
    for margin in SEEK_MARGINS:
        container.seek(key - round(margin / (stream.time_base or 1)), stream=stream)
        packets = container.demux(stream)
        found = next((packet for packet in packets if packet.pts is not None and packet.pts >= key), None)
        if found is not None and found.pts == key:
            return itertools.chain([found], packets)
    return iter(())
