"""Tells an encoder's lag from a real delay.

On a smooth picture that changes slowly, an encoder leaves everything alone until the error is worth its bits. Its
frames then look like a stall, and trail the SRC by up to dozens of frames. Two things give that away. The error
against the frames that were due stays within a few times the coding noise. And the PVS changes when the SRC does,
whereas a real delay also delays the changes.
"""

from collections.abc import Sequence

import numpy as np

from framegauge.align.signatures import NOISE_RANGE
from framegauge.align.survey import Survey
from framegauge.align.thumbnails import Thumbnails
from framegauge.align.time.cadences import Cadence, frames_on
from framegauge.align.time.evidence import BAND_FRAMES, Evidence
from framegauge.align.time.path import Path
from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.runs import spread_over
from framegauge_gpu import Array

# Errors against the frames that were due, in units of the coding noise. Lag gives no more, and a real delay does.
WORST_WHEN_TRAILING = 8.0  # just before the encoder catches up
USUAL_WHEN_TRAILING = 4.0  # the median, as the error grows from nothing to that
WORST_IN_A_BRIEF_FREEZE = 5.5  # a frame that the encoder has all but skipped

TRAILING_FRAMES = 4  # with fewer moving frames behind time, it is a freeze and not a delay
BRIEF_FREEZE_FRAMES = 2  # the usual run of B-frames, which get the fewest bits
BRIEF_FREEZE_SHARE = 0.1  # more such short freezes may be a cadence
JUDGED_FRAMES = 128  # bounds the thumbnails that are read back

# By how much better the PVS's changes must correlate with the delayed SRC's.
CLEAR_GAIN = 0.05  # over many frames, since an encoder that lags also delays a little of each change
CHANCE_GAIN = 0.2  # what chance adds for one frame, which falls with the root of their number


class LagTest:
    def __init__(self, survey: Survey, evidence: Evidence) -> None:
        self._survey, self._evidence = survey, evidence

    def without_lag(self, path: Path, cadences: Sequence[Cadence]) -> Path:
        """`path`, kept to its cadence wherever it falls behind by lag alone, until it catches up or the PVS ends."""
        frames, on = path.frames.copy(), path.cadence.copy()
        along = {index: frames_on(cadence) for index, cadence in enumerate(cadences) if cadence.predicted}
        for start in (np.flatnonzero((np.diff(path.frames) == 0) & (path.frames[1:] != NO_FRAME)) + 1).tolist():
            cadence = int(on[start - 1])
            if cadence in along and frames[start] < frames[start - 1] + cadences[cadence].steps[start]:
                due = self._due_until_caught_up(frames, start, along[cadence])
                rows = np.arange(start, start + len(due))
                if len(_moving(frames, rows)) >= TRAILING_FRAMES and self._explains(frames, rows, due):
                    frames[rows], on[rows] = due, cadence
        return Path(frames, on)

    def explains_all(self, path: Path, due: Array) -> bool:
        """Whether coding alone could make a PVS that shows `due` look like `path`."""
        rows = np.flatnonzero(path.frames != due)
        return not len(rows) or self._explains(path.frames, rows, due[rows])

    def _due_until_caught_up(self, frames: Array, start: int, along: Array) -> Array:
        """Empty where they fit too badly, which a real event shows within a few frames."""
        delay, stop = frames[start - 1] - along[start - 1], len(frames)
        for first in range(start, stop, BAND_FRAMES):
            rows = np.arange(first, min(first + BAND_FRAMES, stop))
            if len(caught_up := rows[frames[rows] == along[rows] + delay]):
                stop = int(caught_up[0])
                break
            if self._evidence.over_noise(rows, along[rows] + delay).max() > WORST_WHEN_TRAILING:
                stop = start
                break
        due: Array = along[start:stop] + delay
        return due

    def _explains(self, frames: Array, rows: Array, due: Array) -> bool:
        errors, moving = self._evidence.over_noise(rows, due), _moving(frames, rows)
        trailing = (frames[rows] < due) & (len(moving) >= TRAILING_FRAMES)
        all_short = (rows[BRIEF_FREEZE_FRAMES:] - rows[:-BRIEF_FREEZE_FRAMES] > BRIEF_FREEZE_FRAMES).all()
        brief = all_short and len(rows) < BRIEF_FREEZE_SHARE * len(frames)
        otherwise = WORST_IN_A_BRIEF_FREEZE if brief else NOISE_RANGE
        if (errors > np.where(trailing, WORST_WHEN_TRAILING, otherwise)).any():
            return False
        if len(moving) < TRAILING_FRAMES:
            return True
        judged = moving[spread_over(len(moving), JUDGED_FRAMES)]
        now, src = rows[judged], self._survey.src
        changes = _changes(self._survey.pvs, now - 1, now)
        as_found = _cosine(changes, _changes(src, frames[now - 1], frames[now]))
        as_due = _cosine(changes, _changes(src, due[judged - 1], due[judged]))
        delayed = as_found - as_due > CLEAR_GAIN + CHANCE_GAIN / np.sqrt(len(judged))
        return bool(np.median(errors) <= USUAL_WHEN_TRAILING and not delayed)


def _moving(frames: Array, rows: Array) -> Array:
    """The places in `rows` where the path moves on from the row before."""
    return np.flatnonzero((np.diff(rows) == 1) & (np.diff(frames[rows]) > 0) & (frames[rows[:-1]] != NO_FRAME)) + 1


def _changes(thumbnails: Thumbnails, before: Array, after: Array) -> Array:
    changes: Array = thumbnails[after].pixels.astype(np.float64) - thumbnails[before].pixels
    return changes.ravel()


def _cosine(this: Array, that: Array) -> float:
    """A correlation that keeps the means, since in a fade the change of the mean is all that there is."""
    return float(this @ that / max(np.sqrt((this @ this) * (that @ that)), 1))
