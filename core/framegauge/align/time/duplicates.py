"""A SRC's exact duplicates, as in slides or animation. A PVS that leaves them out has lost nothing."""

from dataclasses import dataclass

import numpy as np

from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.runs import starts_and_lengths
from framegauge_gpu import Array


@dataclass(frozen=True, eq=False)
class Duplicates:
    """For each SRC frame, the first and the last of the run of equal frames that it is in."""

    first: Array
    last: Array

    @classmethod
    def of(cls, same_as_before: Array) -> "Duplicates":
        starts, lengths = starts_and_lengths(~same_as_before[1:])
        return cls(starts.repeat(lengths), (starts + lengths - 1).repeat(lengths))

    def pictures(self, frames: Array) -> int:
        """How many of these frames differ."""
        return len(np.unique(self.first[frames]))

    def distance(self, before: Array, after: Array) -> Array:
        """How far on one frame is from another, not counting the duplicates of either."""
        return np.where(after < before, after - before, np.maximum(self.first[after] - self.last[before], 0))

    def skips(self, matched: Array) -> tuple[Array, Array]:
        """For each step from one PVS frame to the next, whether it skips duplicates alone, and whether a picture."""
        skips = (np.diff(matched) > 1) & (matched[:-1] != NO_FRAME)
        loses = self.distance(matched[:-1], matched[1:]) > 1
        return skips & ~loses, skips & loses

    def at_run_starts(self, matched: Array, movable: Array) -> Array:
        """`matched`, where a frame that was reached over duplicates alone shows the first of its run."""
        starts = self.first[matched]
        moved = np.append(False, self.skips(matched)[0] & (starts[1:] > matched[:-1])) & movable
        return np.where(moved, starts, matched)

    def left_out_after(self, matched: Array) -> Array:
        """For each PVS frame, how many duplicates of its SRC frame pass before the next PVS frame comes."""
        counts = np.minimum(self.last[matched[:-1]], matched[1:] - 1) - matched[:-1]
        counts = np.where(matched[:-1] == NO_FRAME, 0, counts.clip(0))
        # A PVS that leaves out no others has only ended within a still scene.
        return np.append(
            counts, self.last[matched[-1]] - matched[-1] if counts.any() and matched[-1] != NO_FRAME else 0
        )

    def represented(self, matched: Array) -> tuple[Array, Array]:
        """For each matched PVS frame, the first and last SRC frame that it stands for. Not what a blackout hid."""
        shown = np.flatnonzero(matched != NO_FRAME)
        frames, adjacent = matched[shown], np.diff(shown) == 1
        onward = adjacent & (np.diff(frames) >= 0)
        first, last = self.first[frames], self.last[frames]
        bounded = onward | ~adjacent
        first[1:][bounded] = np.maximum(first[1:], np.where(onward, frames[:-1], frames[1:]))[bounded]
        last[:-1][bounded] = np.minimum(last[:-1], np.where(onward, frames[1:], frames[:-1]))[bounded]
        return first, last
