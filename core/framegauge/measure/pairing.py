"""The result of an alignment, and the schedules that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.measure.schedule import Schedule
from framegauge.result import Area, Event, Notice
from framegauge_gpu import Array

NO_FRAME = -1
PER_FRAME_FIELDS = ("matched", "advancing", "showings", "duplicates", "on_clock")


@dataclass(frozen=True, eq=False, kw_only=True)
class Pairing:
    """Each array has one entry for each PVS frame."""

    src_frames: int
    matched: Array
    """The SRC frame that it shows, or NO_FRAME."""
    advancing: Array
    """As `matched`, but the SRC runs on through a freeze (J.247 B-49) and through frames that match nothing.

    NO_FRAME where nothing is scored: before the SRC begins, after it ends, and in what `skip_unmatched` leaves out.
    """
    showings: Array
    """For how many of the SRC's frame periods it is on screen: 2 at half the rate, and 0 or 1 at twice."""
    duplicates: Array
    """How many exact duplicates of its SRC frame the PVS leaves out after it. It stands for those too."""
    on_clock: Array
    """For `lower_rate="repeat"`, the SRC frame due at its timestamp. NO_FRAME where the pictures don't confirm that."""
    coverage: float
    rate_coverage: float = 1.0
    """The share of the SRC's pictures that a lower frame rate keeps."""
    lower_rate: str | None = None
    speed: float = 1.0
    """Seconds of the SRC for each second in which the PVS plays."""
    dx: int = 0
    dy: int = 0
    gain: float = 1.0
    offset: float = 0.0
    events: Sequence[Event] = ()
    warnings: Sequence[Notice] = ()
    seems_misplaced: bool = False
    """Whether the paired pictures might fit better under another scale or offset."""
    overlays: Sequence[Area] = ()
    """The fixed areas of the whole layout in which most of the error lies."""

    @classmethod
    def by_position(cls, src_frames: int, pvs_frames: int, delay: int = 0) -> "Pairing":
        """PVS frame i with SRC frame i + `delay`."""
        matched = np.arange(pvs_frames) + delay
        matched[(matched < 0) | (matched >= src_frames)] = NO_FRAME
        return cls(
            src_frames=src_frames,
            matched=matched,
            advancing=matched,
            showings=np.ones(pvs_frames, np.int64),
            duplicates=np.zeros(pvs_frames, np.int64),
            on_clock=np.full(pvs_frames, NO_FRAME),
            coverage=np.count_nonzero(matched != NO_FRAME) / src_frames,
        )

    @property
    def scored(self) -> Array:
        """The SRC frame that it is scored against: the matched one, or else the advancing one."""
        return np.where(self.matched == NO_FRAME, self.advancing, self.matched)

    @property
    def skipped(self) -> Array:
        """Whether it lies between matched frames and yet is not scored."""
        shown = np.cumsum(self.matched != NO_FRAME)
        skipped: Array = (self.scored == NO_FRAME) & (shown > 0) & (shown < shown[-1])
        return skipped

    @property
    def frame_for_frame(self) -> bool:
        """Whether the videos are paired whole and by position, with no shift."""
        return self.dx == self.dy == 0 and np.array_equal(self.matched, np.arange(self.src_frames))

    def frames(self) -> Schedule:
        """One row for each PVS frame that is scored."""
        pvs = np.flatnonzero(self.scored != NO_FRAME)
        return Schedule(pvs, self.scored[pvs], self.dx, self.dy)

    def pairs(self) -> Schedule:
        """What a metric of single frames scores: `frames`, or each SRC frame with the picture then on screen."""
        frames = self.frames()
        if self.lower_rate != "repeat":
            return frames
        timed = self.on_clock != NO_FRAME
        begins = np.where(timed, self.on_clock, self.advancing)
        ends = np.minimum(self.advancing + self.showings, self.src_frames)
        ends[:-1] = np.where(timed[:-1] & timed[1:], begins[1:], ends[:-1])
        pvs = np.repeat(frames.pvs, np.maximum(ends - begins, 1)[frames.pvs])
        return Schedule(pvs, begins[pvs] + _periods_held(pvs), self.dx, self.dy, advancing=True, as_viewed=True)

    def steps(self, *, advancing: bool = False) -> Schedule:
        """One row for each of the SRC's frame periods, with the PVS frame then on screen."""
        shown = self.frames().pvs
        pvs = np.repeat(shown, self.showings[shown])
        if len(pvs) == 0:
            pvs = shown[:1]
        if not advancing:
            return Schedule(pvs, self.shown_at(pvs), self.dx, self.dy)
        src = np.minimum(self.advancing[pvs] + _periods_held(pvs), self.src_frames - 1)
        return Schedule(pvs, src, self.dx, self.dy, advancing=True)

    def shown_at(self, pvs: Array) -> Array:
        """The SRC frame of each of the periods in which these PVS frames are on screen."""
        shown: Array = self.scored[pvs] + np.minimum(_periods_held(pvs), self.duplicates[pvs])
        return shown

    def measures_as(self, other: "Pairing") -> bool:
        """Whether meters would give the same numbers under both."""
        return (self.dx, self.dy) == (other.dx, other.dy) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in PER_FRAME_FIELDS
        )


def _periods_held(pvs: Array) -> Array:
    periods: Array = np.arange(len(pvs)) - np.searchsorted(pvs, pvs)
    return periods
