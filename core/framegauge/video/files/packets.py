"""What each frame cost to code, and which segment of a rendition holds it."""

from dataclasses import dataclass

import numpy as np

from framegauge.video.inputs import Input
from framegauge_gpu import Array

# Such a file is some codec's decoded output, and its size says nothing about that codec.
UNCOMPRESSED = {"rawvideo", "wrapped_avframe", "v210", "v410", "r210", "bmp", "ppm", "pgm", "pam", "dpx"}
FRAME_TYPES = (None, "I", "P", "B", "P", "I", "P", "B")
"""By FFmpeg's number for a picture's type. Its S, SI, SP and BI count as what they are a kind of."""
_CLOCK_ROUNDING = 0.002


@dataclass(frozen=True)
class Packets:
    """Those of a video stream, as they are stored."""

    sizes: Array
    positions: Array
    """In the file. A packet that does not say has that of the one before."""
    shown: Array | None
    """The packet of each frame. None where only the decoder knows."""
    is_whole: bool
    """Whether the scan went to the end."""

    def frames_of(self, shown: Array, frames: int, *, cut: bool, woven: bool) -> Array:
        """The frame of each packet, or `frames` for one after them, as there are where the video was `cut` off.

        Otherwise a packet that gave no frame goes with the one stored before it, as a `woven` frame's second
        field always does.
        """
        owners = np.full(len(self.sizes), frames)
        known = np.flatnonzero((shown[:frames] >= 0) & (shown[:frames] < len(owners)))
        if woven:
            owners[np.minimum(shown[known] + 1, len(owners) - 1)] = known
        owners[shown[known]] = known
        if cut:
            return owners
        return owners[np.maximum.accumulate(np.where(owners < frames, np.arange(len(owners)), 0))]

    def segments(self, edges: tuple[int, ...]) -> Array:
        """Of each packet. `edges` are where the segments start in the file, and where the last ends."""
        return (np.searchsorted(edges, self.positions, "right") - 1).clip(0, len(edges) - 2)


def check_segments(source: Input, packets: Packets | None) -> None:
    """A demuxer passes over what it cannot read, so a segment that holds no video would look like dropped frames."""
    if source.packaging is None or packets is None:
        return
    names = source.packaging.names
    counts = np.bincount(packets.segments(source.packaging.edges), minlength=len(names) * packets.is_whole)
    if not counts.all():
        cause = "it or the one before is damaged, or the timestamps go back"
        raise source.error(f"segment {names[counts.argmin()]} gives no video frames: {cause}")


def seconds_between(times: Array | None, fps: float, first: int, stop: int) -> float:
    """How long these frames are on screen. The last of all lasts 1 / `fps`."""
    if times is None or first >= len(times):
        return (stop - first) / fps
    if stop < len(times):  # the last of them stays until the next
        return duration(stop - first + 1, fps, times[first : stop + 1] - times[first]) - 1 / fps
    return duration(stop - first, fps, times[first:] - times[first])


def duration(frames: int, fps: float, times: Array | None) -> float:
    return frames / fps if times is None or is_regular(times, fps) else float(times[-1]) + 1 / fps


def is_regular(times: Array, fps: float) -> bool:
    """Whether frames come at `fps`, as nearly as a clock of milliseconds can tell."""
    return bool(np.abs(times - np.arange(len(times)) / fps).max() <= _CLOCK_ROUNDING)
