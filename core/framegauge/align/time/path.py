"""The cheapest way through the SRC, by Viterbi's algorithm over a band of candidates.

A state is a SRC frame and a cadence. Keeping to a cadence is free, and anything else is an event with a price.
Prices are in the unit of the evidence: the natural log of a ratio of errors, summed over frames.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.align.time.cadences import Cadence
from framegauge.measure.pairing import NO_FRAME
from framegauge.spool import Spool
from framegauge_gpu import Array

EVENT = 0.8  # more than noise gives a wrong frame, and less than one frame of clear motion does
FREEZE_END = 0.2  # a freeze has to end somehow, so leaving it is no second event
UNPREDICTED_CADENCE = 1.2  # dearer than an event, so that a lone drop is not read as a change of rate
REWIND = 3.0  # on top of the event, since motion that goes to and fro is far more common than a replay
EARLY_END = 0.45  # cheaper than an event, since videos are often trimmed
LATE_START = 0.5  # a little dearer than an early end, so that videos with no evidence start together
OTHER_CADENCE = 0.2  # for starting on one other than the likeliest, which therefore wins a tie
NEGLIGIBLE = 0.1  # for a whole band: too little to pay for any of the above

HELD_BYTES = 8 << 20  # of a search's tables, which grow with the video's length and go to disk past this


@dataclass(frozen=True)
class Band:
    """What it costs to pair each of some consecutive PVS frames (rows) with each of some SRC frames."""

    src: Array
    """Rising, perhaps with gaps."""
    costs: Array
    outside: Array
    """For each PVS frame, the cost of lying before or after all that the SRC holds."""
    frozen: Array
    """For each PVS frame, the added cost of being part of a freeze."""


@dataclass(frozen=True)
class Path:
    """For each PVS frame, its SRC frame and the index of its cadence. Both are NO_FRAME outside the SRC."""

    frames: Array
    cadence: Array


def confirms(bands: Iterable[Band], frames: Array) -> bool:
    """Whether the evidence holds next to nothing against these SRC frames, which saves a search."""
    done = 0
    for band in bands:
        rows = np.arange(len(band.costs))
        if band.costs[rows, np.searchsorted(band.src, frames[done + rows])].sum() > NEGLIGIBLE:
            return False
        done += len(rows)
    return True


class PathSearch:
    """Takes bands in the PVS's order. Time and disk grow with the length, and memory does not."""

    def __init__(self, cadences: Sequence[Cadence], src_frames: int) -> None:
        self._cadences, self._src_frames = cadences, src_frames
        self._holds = np.array([cadence.holds for cadence in cadences])
        holds = self._holds[:, np.newaxis]
        unpredicted = np.array([[not cadence.predicted] for cadence in cadences])
        self._joining = np.where(unpredicted & ~holds, UNPREDICTED_CADENCE, EVENT)
        self._leaving = np.where(holds, FREEZE_END - EVENT, 0)
        self._starting = np.where(holds, np.inf, np.where(unpredicted, UNPREDICTED_CADENCE, OTHER_CADENCE))
        self._starting[0] = 0
        # At half the rate, a PVS may miss the SRC's first or last frame and yet be whole.
        self._slack = np.array([[cadence.stride] for cadence in cadences])
        self._src = np.zeros(1, np.int64)
        self._totals = np.full((len(cadences), 1), np.inf)
        """The cheapest way to each cadence (rows) and each frame of `_src`, for the latest PVS frame."""
        self._departing = np.full(1, np.inf)
        """The same for each frame of `_src`, from whichever cadence is the cheapest to leave."""
        self._not_begun, self._ended = 0.0, np.inf
        self._last_state = (0, 0, 0)
        self._done = 0
        self._trail, self._band_starts = Spool(HELD_BYTES), list[int]()

    @property
    def leading_frame(self) -> int:
        """The SRC frame that the cheapest path so far has reached."""
        return int(self._src[self._departing.argmin()])

    def feed(self, band: Band) -> None:
        (rows, width), count = band.costs.shape, len(self._cadences)
        steps = np.stack([cadence.steps[self._done : self._done + rows] for cadence in self._cadences], axis=1)
        sizes = np.unique(steps)
        size_index = np.searchsorted(sizes, steps)
        joined, begun = np.empty((2, rows, count, width), bool)
        origins, left_cadences = np.empty((rows, width), np.int32), np.empty((rows, width), np.uint8)
        starting = self._starting + LATE_START * (band.src >= self._slack)
        ending = EARLY_END * (self._src_frames - band.src > self._slack)
        self._band_starts.append(self._done)
        for row in range(rows):
            if row < 2:  # only the first row follows another band's frames
                back = _positions(self._src, band.src - sizes[:, np.newaxis])
                same = _positions(self._src, band.src)
                not_after = np.searchsorted(self._src, band.src, "right") - 1
                padded = np.full((count, len(self._src) + 1), np.inf)
                back = back[size_index] + np.arange(count)[:, np.newaxis] * padded.shape[1]
            padded[:, :-1] = self._totals
            kept = padded.take(back[row])
            arriving, origins[row] = self._arrivals(not_after, same)
            fresh = self._not_begun + starting
            begun[row] = fresh < arriving
            arriving = np.minimum(arriving, fresh)
            joined[row] = arriving < kept
            self._src, self._totals = band.src, np.minimum(kept, arriving) + band.costs[row]
            self._totals[self._holds] += band.frozen[row]
            leaving = self._totals + self._leaving
            left_cadences[row], self._departing = leaving.argmin(axis=0), leaving.min(axis=0)
            self._pass_outside(band.outside[row], ending)
            self._done += 1
        flags = [np.packbits(flag, axis=2) for flag in (joined, begun)]
        self._trail.put(self._band_starts[-1], [band.src, *flags, origins, left_cadences])

    def _arrivals(self, not_after: Array, same: Array) -> tuple[Array, Array]:
        """The cost of coming to each state by an event, and for each frame the one that the event leaves."""
        departing = self._departing
        so_far = np.minimum.accumulate(departing)
        origin = np.maximum.accumulate(np.where(departing == so_far, np.arange(len(departing)), 0))[not_after]
        onward, rewinding = np.where(not_after < 0, np.inf, departing[origin]), so_far[-1] + REWIND
        origin[onward > rewinding] = departing.argmin()
        arriving = np.minimum(onward, rewinding) + self._joining
        arriving[self._holds] = np.concatenate([departing, [np.inf]])[same] + EVENT
        return arriving, self._src[origin]

    def _pass_outside(self, cost: float, ending: Array) -> None:
        """Keep up the paths on which the SRC has not yet begun, and on which it is over."""
        self._not_begun += cost + (0 if self._done else LATE_START)
        self._ended += cost
        is_last = self._done == len(self._cadences[0].steps) - 1
        totals = self._totals + ending + (0 if is_last else EARLY_END)
        cadence, column = divmod(int(totals.argmin()), totals.shape[1])
        if totals[cadence, column] <= self._ended:
            self._ended, self._last_state = totals[cadence, column], (self._done, cadence, int(self._src[column]))

    def path(self) -> Path:
        """Follow the trail back from the best ending."""
        frames, cadences = np.full((2, self._done), NO_FRAME)
        pvs_frame, cadence, frame = self._last_state
        for start in reversed(self._band_starts):
            src, joined, begun, origins, left_cadences = self._trail.get(start)
            while pvs_frame >= start:
                row, column = pvs_frame - start, int(np.searchsorted(src, frame))
                if cadence == NO_FRAME:
                    cadence = int(left_cadences[row, column])
                frames[pvs_frame], cadences[pvs_frame] = frame, cadence
                if not _bit(joined[row, cadence], column):
                    frame -= int(self._cadences[cadence].steps[pvs_frame])
                elif _bit(begun[row, cadence], column):
                    return Path(frames, cadences)
                else:
                    frame, cadence = frame if self._holds[cadence] else int(origins[row, column]), NO_FRAME
                pvs_frame -= 1
        raise AssertionError("every path begins somewhere")


def _positions(frames: Array, wanted: Array) -> Array:
    """Where each wanted frame is in `frames`, or one past the end."""
    positions = np.searchsorted(frames, wanted)
    return np.where(np.append(frames, wanted.max() + 1)[positions] == wanted, positions, len(frames))


def _bit(packed: Array, index: int) -> bool:
    return bool(packed[index >> 3] & (128 >> (index & 7)))
