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
    """Keeps each frame from its decode to its last use. `frames` gives them by rising number."""

    def __init__(self, frames: Iterator[tuple[int, Frame]], uses: Sequence[Array]) -> None:
        self._frames = frames
        self._uses = np.bincount(np.concatenate([np.zeros(0, np.int64), *uses]))
        self._decoded = 0
        self._held = Spool(HELD_BYTES)
        self._spared = range(0)

    def take(self, index: int) -> Frame:
        """For one of its `uses`."""
        frame = self.peek(index)
        if frame is None:
            raise EndedEarlyError
        self._uses[index] -= 1
        self._discard_if_done(index)
        return frame

    def spare(self, frames: range) -> None:
        """Keep these too, in place of those spared before, for uses that are not known yet."""
        before, self._spared = self._spared, frames
        for index in range(before.start, min(frames.start, before.stop, self._decoded)):
            self._discard_if_done(index)

    def peek(self, index: int) -> Frame | None:
        """None for a frame that is gone, or not to be had."""
        while self._decoded <= index and (numbered := next(self._frames, None)):
            self._decoded = numbered[0] + 1
            if self._is_needed(numbered[0]):
                self._held.put(*numbered)
        return Frame(*self._held.get(index)) if index in self._held else None

    def drain(self) -> None:
        """Decode all that was asked for, so that the video's length and any damage are known."""
        for _ in self._frames:
            pass

    def _is_needed(self, index: int) -> bool:
        return index in self._spared or (index < len(self._uses) and bool(self._uses[index]))

    def _discard_if_done(self, index: int) -> None:
        if index in self._held and not self._is_needed(index):
            self._held.discard(index)
