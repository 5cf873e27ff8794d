"""Hands out a video's frames in any order that is known beforehand, from one decode."""

import itertools
from collections import Counter
from collections.abc import Iterator, KeysView, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.spool import Spool
from framegauge.video.frames import Frames
from framegauge.video.tracks.blocks import Block
from framegauge_gpu import Array, Backend

HELD_BYTES = 128 << 20


@dataclass
class _Held:
    numbers: list[int]
    uses_left: int


class FrameBuffer:
    """Keeps each block from its decode to its last use. `blocks` gives them by rising number.

    Past its budget, and `spared_bytes` for what it is asked to `spare`, blocks wait on disk.
    """

    def __init__(self, blocks: Iterator[Block], uses: Sequence[Array], backend: Backend, spared_bytes: int = 0) -> None:
        self._blocks, self._backend = blocks, backend
        self._uses = np.bincount(np.concatenate([np.zeros(0, np.int64), *uses]))
        self._decoded = 0
        self._spool = Spool(max(backend.held_bytes(HELD_BYTES), spared_bytes), backend)
        self._held: dict[int, _Held] = {}
        self._places: dict[int, tuple[int, int]] = {}
        """Of each frame that is held: the first number of its block, and its place there."""
        self._spared = range(0)

    def get(self, numbers: Sequence[int]) -> list[Frames] | None:
        """In as few pieces as the blocks allow. None if any of them is gone, or not to be had."""
        if not self.has(numbers):
            return None
        places = enumerate(map(self._places.__getitem__, numbers))
        pieces = []
        for (block, _), run in itertools.groupby(places, lambda item: (item[1][0], item[1][1] - item[0])):
            (_, (_, start)), *rest = run
            pieces.append(self._frames(block, start, start + 1 + len(rest)))
        return pieces

    def has(self, numbers: Sequence[int]) -> bool:
        return all(map(self.held(max(numbers)).__contains__, numbers))

    def held(self, last: int) -> KeysView[int]:
        """The frames that are to be had, once all up to `last` are decoded."""
        while self._decoded <= last and (block := next(self._blocks, None)):
            self._hold(block)
        return self._places.keys()

    def used(self, numbers: Sequence[int]) -> None:
        """Each has had one of its `uses`."""
        for block, count in Counter(self._places[number][0] for number in numbers).items():
            self._held[block].uses_left -= count
            self._discard_if_done(block)

    def spare(self, frames: range) -> None:
        """Keep these too, in place of those spared before, for uses that are not known yet."""
        self._spared = frames
        for block in list(itertools.takewhile(frames.start.__gt__, self._held)):
            self._discard_if_done(block)

    def drain(self) -> None:
        """Decode all that was asked for, so that the video's length and any damage are known."""
        for _ in self._blocks:
            pass

    def _hold(self, block: Block) -> None:
        numbers, first = block.numbers, block.numbers[0]
        self._decoded = numbers[-1] + 1
        held = _Held(numbers, int(self._uses[first : self._decoded].sum()))
        if self._is_needed(held):
            self._held[first] = held
            self._places.update(zip(numbers, zip(itertools.repeat(first), itertools.count()), strict=False))
            self._spool.put(first, block.frames)

    def _frames(self, block: int, start: int, stop: int) -> Frames:
        frames = Frames(*self._spool.get(block)).cut(start, stop)
        return Frames(*map(self._backend.place, frames)) if self._spool.is_on_disk(block) else frames

    def _is_needed(self, held: _Held) -> bool:
        return held.uses_left > 0 or (held.numbers[-1] >= self._spared.start and held.numbers[0] < self._spared.stop)

    def _discard_if_done(self, block: int) -> None:
        if not self._is_needed(self._held[block]):
            self._spool.discard(block)
            for number in self._held.pop(block).numbers:
                del self._places[number]
