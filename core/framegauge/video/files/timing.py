"""When each frame is shown, from the packets alone, so that a pairing can be guessed before decoding."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from framegauge.video.files.clock import RESTARTING_FORMATS, clock_restarts, joined
from framegauge.video.files.container import Opener
from framegauge.video.files.packets import Packets
from framegauge.video.inputs import DEFAULT_FPS, MAX_FPS
from framegauge_gpu import Array

NO_TIMESTAMPS = 0x80  # AVFMT_NOTIMESTAMPS

# These store when each frame is shown. AVI, for one, stores only when it is decoded.
SHOWING_TIMES = ("mov", "matroska", "nut", "ivf", "mpegts", "flv", "mxf")

CLOCK_ROUNDING = 0.0011
"""Seconds by which a container may have rounded a frame's time: Matroska and FLV count in milliseconds."""
MAX_REORDER = 32
"""No codec shows a frame further than this from where it is stored."""


@dataclass(frozen=True)
class Timing:
    frames: int
    fps: float | None
    """None where the file does not say."""
    times: Array | None = None
    """Seconds from the first frame. None where the file has no timestamps that make sense."""
    cut_short: bool = False
    restarts: tuple[int, ...] = ()
    """The frames at which the file's clock starts afresh. `times` runs on across them, so no seek can rely on it."""
    stamps: Array | None = None
    """Each frame's timestamp in the stream's own ticks, where a seek can rely on them."""
    key_frames: Array | None = None
    """Their numbers, wherever there are `stamps`."""
    packets: Packets | None = None
    """None where the length is known without a scan."""

    @property
    def assumed_fps(self) -> float:
        return self.fps or DEFAULT_FPS

    def woven(self) -> "Timing":
        """Of the frames that these pictures make as fields."""
        fields, packets = slice(0, self.frames // 2 * 2, 2), self.packets
        keys = None if self.key_frames is None else self.key_frames[self.key_frames < fields.stop]
        return Timing(
            frames=self.frames // 2,
            fps=self.fps and self.fps / 2,
            times=None if self.times is None else self.times[fields],
            cut_short=self.cut_short,
            restarts=tuple(field // 2 for field in self.restarts),
            stamps=None if self.stamps is None else self.stamps[fields],
            key_frames=None if keys is None else keys[keys % 2 == 0] // 2,
            packets=packets if packets is None or packets.shown is None else replace(packets, shown=packets.shown[::2]),
        )

    def times_at(self, fps: float) -> Array:
        """`times`, or else those of frames at this rate."""
        return np.arange(max(self.frames, 1)) / fps if self.times is None else self.times


def scan_timing(opener: Opener, container: InputContainer, stream: VideoStream, max_frames: int | None) -> Timing:
    if opener.frames is not None:
        return Timing(min(opener.frames, max_frames or opener.frames), None)
    if container.format.name == "yuv4mpegpipe":
        return _y4m_timing(container, stream, max_frames)
    stamps: list[int | None] = []
    decoding_stamps: list[int | None] = []
    keys: list[int | None] = []
    stored: list[tuple[int, int]] = []
    packets, enough = 0, min(max_frames or np.inf, opener.limits.max_frames or np.inf) + MAX_REORDER
    with suppress(av.FFmpegError):
        for packet in container.demux(stream):
            opener.tick()
            if packet.has_sidedata("encryption_info"):  # a decoder would fail, or make pictures of noise
                raise opener.input.error("is encrypted (Common Encryption); score it from before the encryption")
            packets += packet.size > 0
            if packet.size and not packet.is_discard:
                stamps.append(packet.dts if packet.pts is None else packet.pts)
                decoding_stamps.append(packet.dts)
                stored.append((packet.size, packet.pos or 0))
                if packet.is_keyframe:
                    keys.append(stamps[-1])
            if len(stamps) >= enough:
                break
    frames = min(len(stamps), max_frames or len(stamps))
    sizes, positions = np.array(stored, np.int64).reshape(-1, 2).T
    in_order = None if stream.codec_context.has_b_frames else np.arange(len(sizes))
    scanned = Packets(sizes, np.maximum.accumulate(positions), in_order, is_whole=len(stamps) < enough)
    if container.format.name.endswith("_pipe"):
        return Timing(frames, None, packets=scanned)
    if container.format.flags & NO_TIMESTAMPS:
        coded = stream.codec_context.framerate
        return Timing(frames, float(coded) if coded and coded <= MAX_FPS else None, packets=scanned)
    tick = float(stream.time_base or 0)
    restarts = clock_restarts(decoding_stamps, tick) if container.format.name in RESTARTING_FORMATS else ()
    times = times_of(on_one_clock := joined(stamps, restarts), tick)
    cut_short = len(stamps) < enough and _ends_early(container, stream, packets, times)
    timing = Timing(frames, _rate(stream, times), None if times is None else times[:frames], cut_short, restarts)
    reordered = stream.codec_context.has_b_frames and not container.format.name.startswith(SHOWING_TIMES)
    if times is not None and not reordered:
        scanned = replace(scanned, shown=np.argsort(np.array(on_one_clock, np.int64)))
    timing = replace(timing, packets=scanned)
    if times is None or restarts or reordered:
        return timing
    shown = np.sort(np.array(stamps, np.int64))[:frames]
    return replace(timing, stamps=shown, key_frames=np.flatnonzero(np.isin(shown, np.array(keys, np.int64))))


def times_of(stamps: Sequence[int | None], tick: float) -> Array | None:
    """Timestamps in stored order as seconds in shown order. None if any is missing, doubled or out of place."""
    if not stamps or None in stamps or tick <= 0:
        return None
    stored = np.array(stamps, np.float64)
    order = np.argsort(stored, kind="stable")
    shown = stored[order]
    if np.abs(order - np.arange(len(order))).max() > MAX_REORDER or (np.diff(shown) <= 0).any():
        return None
    times: Array = (shown - shown[0]) * tick
    return times


def _rate(stream: VideoStream, times: Array | None) -> float | None:
    """The header's rate where the timestamps confirm it, and otherwise theirs."""
    stated = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate and rate <= MAX_FPS]
    if times is None or len(times) < 3:
        return stated[0] if stated else None
    gaps = np.diff(times)
    typical = np.sort(gaps)[len(gaps) // 2]
    measured = float(1 / gaps[np.abs(gaps - typical) <= typical / 2].mean())
    return next((rate for rate in stated if abs(rate / measured - 1) < 0.02), min(measured, MAX_FPS))


def _ends_early(container: InputContainer, stream: VideoStream, packets: int, times: Array | None) -> bool:
    """Whether the header promises more than the file holds."""
    name = container.format.name
    if name.startswith("mov"):
        return len(stream.index_entries) > packets  # `stream.frames` also counts what an edit list leaves out
    if times is None or len(times) < 2:
        return False
    promised = 0.0
    if name in ("avi", "ivf") and stream.average_rate:
        promised = float(stream.frames / stream.average_rate)
    elif name.startswith("matroska") and (clock := stream.metadata.get("DURATION")):
        with suppress(ValueError):
            hours, minutes, seconds = map(float, clock.split(":"))
            promised = hours * 3600 + minutes * 60 + seconds - float((stream.start_time or 0) * (stream.time_base or 0))
    return bool(promised > times[-1] + 2.5 * np.diff(times).max())


def _y4m_timing(container: InputContainer, stream: VideoStream, max_frames: int | None) -> Timing:
    """From the file's size, since a scan would read every pixel."""
    first = next((packet for packet in container.demux(stream) if packet.size), None)
    size = container.size or 0
    if first is None or first.pos is None:
        return Timing(0, None)
    marker = len(b"FRAME\n")
    frames, rest = divmod(size - (first.pos - marker), first.size + marker)
    limited = max_frames is not None and max_frames <= frames
    every = np.arange(min(frames, max_frames or frames))
    return Timing(len(every), _rate(stream, None), None, bool(rest) and not limited, stamps=every, key_frames=every)
