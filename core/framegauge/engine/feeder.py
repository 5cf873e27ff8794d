"""Hands out a video's frames in any order that is known beforehand, from one decode."""

from collections.abc import Iterator, Sequence

import numpy as np

from framegauge.spool import Spool
from framegauge.video.frames import Frame
from framegauge_gpu import Array

HELD_BYTES = 128 << 20


class EndedEarlyError(Exception):
    """The video has fewer frames than its packets promised."""


class Feeder:
    """Keeps each frame from its decode to its last use."""

    def __init__(self, frames: Iterator[Frame], wanted: Sequence[Array]) -> None:
        self._frames = frames
        self._uses = np.bincount(np.concatenate(wanted)) if wanted else np.zeros(0, np.int64)
        self._decoded = 0
        self._held = Spool(HELD_BYTES)

    def take(self, index: int) -> Frame:
        while self._decoded <= index:
            frame = next(self._frames, None)
            if frame is None:
                raise EndedEarlyError
            if self._uses[self._decoded]:
                self._held.put(self._decoded, frame)
            self._decoded += 1
        frame = Frame(*self._held.get(index))
        self._uses[index] -= 1
        if not self._uses[index]:
            self._held.discard(index)
        return frame

    def drain(self) -> None:
        """Decode to the end, so that the video's length and any damage are known."""
        for _ in self._frames:
            pass
