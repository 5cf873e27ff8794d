"""How well each PVS frame fits the SRC frames near the coarse path, and what that is worth as evidence.

The evidence against a candidate is the log of its error over the best candidate's. That is a likelihood ratio
for noise of unknown strength, so it needs no tuning to the encode's quality.

Coding noise is not white, though. An encoder leaves alone what has changed too little to be worth its bits, so
its frames lag the SRC, by as much as a good part of the noise. A candidate later than the best is therefore
forgiven that much. Nothing makes an encoder run ahead, so an earlier one is hardly forgiven at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.align.levels import CODING_LEVELS, Levels
from framegauge.align.signatures import NOISE_RANGE, Signatures
from framegauge.align.survey import EXPECTED_SLACK, Survey
from framegauge.align.time.path import EVENT, HELD_BYTES, Band
from framegauge.measure.runs import frames_near, runs, widened
from framegauge.spool import Spool
from framegauge_gpu import Array

BAND_FRAMES = 32  # PVS frames that share their candidates, so that one product compares them all
COARSE_SLACK = 10  # frames by which the coarse path may be off
NOISE_REACH = 2 * BAND_FRAMES  # the coding noise is judged on some seconds either way, to span a group of pictures

# Errors are in 8-bit levels squared.
ERROR_FLOOR = 0.02  # keeps the ratio of errors finite in lossless video
FAINT_NOISE = 0.6  # an encoder that loses anything at all may leave differences of under a level alone
LEVEL_WEIGHT = 0.1  # of a difference in mean or spread, since encoders follow a fade late and in steps
SPREAD_SLACK = 0.03  # the share of a picture's contrast that coding takes away with its detail

# Evidence is the natural log of a ratio of errors.
LAG = 0.35  # is forgiven a later frame: 1.4 times the best error
LEAD = 0.05  # is forgiven an earlier frame, for noise alone
STILLNESS = 0.25  # more before a frame counts as frozen, since an encoder makes a nearly still scene wholly still
SUSPECTED_STILLNESS = 0.1  # the same beside an event that is sure, where only its edges are in question
TIE_BREAK = 1e-5  # within the allowances the better fit still wins, but never pays for an event
COST_CAP = 6.0  # so that no one ruined frame decides a path

GRAIN_LAG = 6  # frames over which a difference that is due to motion has clearly grown
GRAIN_CAP = 40.0  # a greater error between neighbouring frames is motion or a cut
GRAIN_OVER_NOISE = 20  # an encoder whose error is less than this part of the grain would have coded the grain

FOREIGN_SHARE = 0.3  # of two pictures' variances. Unrelated pictures differ by all of them.
FOREIGN_FLOOR = 50.0  # on top of that, since a coarse encode may wipe a faint picture out
OUTSIDE_NOISE = 2.0  # a frame past an end of the SRC is not in it if its best error is this many times the usual
OUTSIDE_FLOOR = 1e-3  # a frame that tells nothing stays in the SRC rather than outside it

SHARP_FRAMES = 4  # far enough for the picture to have moved, and within `COARSE_SLACK`
SHARP_RATIO = 2.0  # a match is sharp if the SRC frames so far off have this many times its error, which is past `LAG`
PLAYING_FRAMES = 6  # that sharp matches must move on by, since a few may line up by chance
PLAYING_NOISE = 8.0  # motion that repeats, such as a wheel's, also matches sharply, but with far more error
WRAP_RATIO = 4.0  # a looped frame fits the SRC's other end this much better; in a still scene both ends fit alike


@dataclass(frozen=True)
class PathFit:
    """For each PVS frame, how it fits the SRC frame of a path."""

    error: Array
    excess: Array
    """The evidence against it."""
    margin: Array
    """The evidence against the likelier of the SRC frames next to it."""
    foreign: Array
    """Whether it shows something else."""


class Evidence:
    def __init__(self, survey: Survey, expected: Array, coarse: Array, levels: Levels) -> None:
        self._survey, self._levels = survey, levels
        self._errors = Spool(HELD_BYTES)
        frames = len(survey.pvs)
        self._rows = [slice(first, min(first + BAND_FRAMES, frames)) for first in range(0, frames, BAND_FRAMES)]
        self.best_frames = np.empty(frames, np.int64)
        self._least, self._grain, aside = np.empty((3, frames))
        at_ends = np.full((2, frames), np.inf)
        for rows in self._rows:
            src = self._candidates(expected, coarse, rows)
            errors = self._compare(survey.pvs.on_backend(np.arange(rows.start, rows.stop)), survey.src.on_backend(src))
            self._errors.put(rows.start, [src, errors])
            self.best_frames[rows], self._least[rows] = src[errors.argmin(axis=1)], errors.min(axis=1)
            self._grain[rows] = _grain(errors)
            beside = np.abs(src - self.best_frames[rows, np.newaxis]) == SHARP_FRAMES
            aside[rows] = np.where(beside, errors, np.inf).min(axis=1)
            for end, frame in zip(at_ends, (0, len(survey.src) - 1), strict=True):
                end[rows] = errors[:, src == frame].min(axis=1, initial=np.inf)
        lit = self._least[~survey.pvs.blank]
        noise = float(np.quantile(lit, 0.05)) if len(lit) else 0.0  # low, since most frames may be foreign
        self._allowance = (FOREIGN_FLOOR + NOISE_RANGE * noise) / survey.src.reliability
        self.informative = ~survey.pvs.blank & ~self._is_foreign(self._least, self.best_frames)
        """Whether each PVS frame has a picture, and one that is like some SRC frame."""
        outside = np.where(self._playing(aside) | self._wrapped(*at_ends), COST_CAP, self._outside_costs(*at_ends))
        self._outside = np.where(self.informative, outside, OUTSIDE_FLOOR)

    def bands(self, suspected: Array | None = None) -> Iterator[Band]:
        """Frames where an event is already `suspected` are judged with no allowance for lag."""
        strict = np.ones(len(self._least), bool) if suspected is None else ~suspected
        # A path waits out a slate as it does a freeze. To go on waiting in the programme is an event of its own.
        beside_gap = widened(~self.informative, 1) & self.informative
        for rows in self._rows:
            src, excess = self._excess(rows)
            forgiven = np.where(src > self.best_frames[rows, np.newaxis], LAG, LEAD) * strict[rows, np.newaxis]
            costs = np.clip(excess - forgiven, 0, COST_CAP) + TIE_BREAK * excess
            frozen = np.where(strict[rows], STILLNESS, SUSPECTED_STILLNESS) * self.informative[rows]
            yield Band(src, costs, self._outside[rows], frozen + EVENT * beside_gap[rows])

    def fit(self, frames: Array) -> PathFit:
        """`frames` is a path through these bands. What is said of PVS frames outside the SRC means nothing."""
        errors, excesses, margins, noise = np.empty((4, len(frames)))
        for rows in self._rows:
            src, excess = self._excess(rows)
            on_path = np.arange(len(excess)), np.searchsorted(src, frames[rows])
            errors[rows], excesses[rows] = self._errors.get(rows.start)[1][on_path], excess[on_path]
            beside = np.abs(src - frames[rows, np.newaxis]) == 1
            margins[rows] = np.where(beside, excess, np.inf).min(axis=1)
            noise[rows] = self._noise(rows)
        # Between blank frames, the level is all that there is to tell.
        pvs, src_means = self._survey.pvs, self._survey.src.mean[frames]
        in_full = (self._levelled(pvs.mean) - src_means) ** 2 + self._survey.src.variance[frames]
        as_it_is = (pvs.mean - src_means) ** 2 + self._survey.src.variance[frames]
        blanked = np.minimum(in_full, as_it_is) > np.maximum(self._allowance, NOISE_RANGE * noise)
        return PathFit(errors, excesses, margins, np.where(pvs.blank, blanked, self._is_foreign(errors, frames)))

    def over_noise(self, pvs_frames: Array, src_frames: Array) -> Array:
        """Each pair's error in units of the coding noise around it, or infinity for a pair that is no candidate."""
        ratios = np.empty(len(pvs_frames))
        for band in np.unique(pvs_frames // BAND_FRAMES).tolist():
            rows = self._rows[band]
            pairs = slice(*np.searchsorted(pvs_frames, [rows.start, rows.stop]))
            src, errors = self._errors.get(rows.start)
            columns = np.searchsorted(src, src_frames[pairs]).clip(max=len(src) - 1)
            found = np.where(src[columns] == src_frames[pairs], errors[pvs_frames[pairs] - rows.start, columns], np.inf)
            ratios[pairs] = found / self._noise(rows)
        return ratios

    def _noise(self, rows: slice) -> float:
        around = slice(max(rows.start - NOISE_REACH, 0), rows.stop + NOISE_REACH)
        least = self._least[around][self.informative[around]]
        noise = float(np.quantile(least, 0.75)) if len(least) else ERROR_FLOOR  # high, as frame types differ
        return max(noise, min(NOISE_RANGE * (noise - ERROR_FLOOR), FAINT_NOISE))

    def _candidates(self, expected: Array, coarse: Array, rows: slice) -> Array:
        """Around the coarse path and the expected one. The coarse path may place an event well before or after."""
        around = slice(max(rows.start - BAND_FRAMES, 0), rows.stop + BAND_FRAMES)
        near = slice(max(rows.start - COARSE_SLACK, 0), rows.stop + COARSE_SLACK)
        delays = np.unique(np.append((coarse - expected)[around][:: COARSE_SLACK // 2], 0))
        due, last = (expected[rows] + delays[:, np.newaxis]).ravel(), len(self._survey.src) - 1
        # A few frames from another turn of a loop are too few for the coarse path, so the other end is tried too.
        at_an_end = np.array([coarse[rows].min() <= COARSE_SLACK, coarse[rows].max() >= last - COARSE_SLACK])
        other_ends = np.array([last, 0])[at_an_end & (coarse is not expected)]
        return frames_near(last + 1, (coarse[near], COARSE_SLACK), (due, EXPECTED_SLACK), (other_ends, BAND_FRAMES))

    def _levelled(self, pvs_means: Array) -> Array:
        return self._levels.gain * pvs_means + self._levels.offset

    def _compare(self, pvs: Signatures, src: Signatures) -> Array:
        """The mean squared error, which is that of the shapes plus those of the spreads and of the means."""
        spread = self._levels.gain * np.sqrt(pvs.variance)[:, np.newaxis]
        spread_error = np.sqrt(src.variance) - spread
        mean_error = src.mean - self._levelled(pvs.mean)[:, np.newaxis]
        excess_spread = _beyond(spread_error, CODING_LEVELS + SPREAD_SLACK * spread)
        unlike = np.maximum(1 - pvs.correlations(src, self._survey.backend), 0)
        shape = 2 * spread * (spread + excess_spread) * unlike
        level = LEVEL_WEIGHT * (excess_spread**2 + _beyond(mean_error, CODING_LEVELS) ** 2)
        errors: Array = shape + level + LEVEL_WEIGHT**3 * (spread_error**2 + mean_error**2) + ERROR_FLOOR
        return errors.astype(np.float32)

    def _excess(self, rows: slice) -> tuple[Array, Array]:
        src, errors = self._errors.get(rows.start)
        least, grain = self._least[rows, np.newaxis], self._grain[rows, np.newaxis]
        excess = np.log(np.maximum((errors - grain) / least, 1)) + TIE_BREAK * np.log(errors / least)
        return src, excess * self._survey.src.reliability * self.informative[rows, np.newaxis]

    def _is_foreign(self, errors: Array, frames: Array) -> Array:
        variances = self._levels.gain**2 * self._survey.pvs.variance + self._survey.src.variance[frames]
        foreign: Array = errors > FOREIGN_SHARE * variances + self._allowance
        return foreign

    def _outside_costs(self, at_first: Array, at_last: Array) -> Array:
        """A PVS may hold more of the same scene than the SRC does.

        Such frames come before the one that shows the SRC's first frame, or after its last, and fit worse.
        """
        costs = np.full(len(self._least), COST_CAP)
        for errors, order in ((at_first, slice(None)), (at_last, slice(None, None, -1))):
            errors, least = errors[order], self._least[order]
            edge = int(errors.argmin())
            if errors[edge] <= least[edge] * np.exp(LAG):
                noise = np.median(least[edge : edge + 8])
                costs[order][:edge] = np.clip(np.log(OUTSIDE_NOISE * noise / least[:edge]), OUTSIDE_FLOOR, COST_CAP)
        return costs

    def _wrapped(self, at_first: Array, at_last: Array) -> Array:
        """The frames just past either end of the SRC that show its other end, as in a loop, and no worse than usual."""
        frames, src_frames = np.arange(len(self._least)), len(self._survey.src)
        wrapped, noise = np.zeros(len(frames), bool), np.median(self._least)
        for errors, src_frame, outward in ((at_first, 0, -1), (at_last, src_frames - 1, 1)):
            for edge in np.flatnonzero(self.best_frames == src_frame).tolist():
                past = frames[edge::outward][1 : BAND_FRAMES + 1]
                due, least = (src_frame + past - edge) % src_frames, self._least[past]
                fits = (least < NOISE_RANGE * noise) & (errors[past] > WRAP_RATIO * least)
                wrapped[past] |= fits & (np.abs(self.best_frames[past] - due) <= EXPECTED_SLACK)
        return wrapped

    def _playing(self, aside: Array) -> Array:
        """The frames whose sharp matches move on through the SRC, as in a loop. More of the same scene does not."""
        best, playing = self.best_frames, np.zeros(len(aside), bool)
        inner = (best >= SHARP_FRAMES) & (best < len(self._survey.src) - SHARP_FRAMES)
        if (sharp := inner & (aside > SHARP_RATIO * self._least)).any():
            sharp &= self._least < PLAYING_NOISE * np.median(self._least[sharp])
        steps = np.diff(best)
        for first, last in runs(sharp[:-1] & sharp[1:] & (steps >= 0) & (steps < SHARP_FRAMES)):
            playing[first : last + 1] = best[last] - best[first] >= PLAYING_FRAMES
        return playing


def _beyond(differences: Array, slack: Array | float) -> Array:
    excess: Array = differences - np.clip(differences, -slack, slack)
    return excess


def _grain(errors: Array) -> Array:
    """The part of a difference between SRC frames that does not grow with the time between them.

    That is noise. An encoder codes it once and keeps it, which in a still scene would look like a freeze.
    """
    rows, best = np.arange(len(errors)), errors.argmin(axis=1)
    toward_middle = np.where(best + GRAIN_LAG < errors.shape[1], 1, -1)
    if errors.shape[1] <= 2 * GRAIN_LAG:
        return np.zeros(len(errors))
    near, *further = (errors[rows, best + toward_middle * lag] - errors[rows, best] for lag in range(1, GRAIN_LAG + 1))
    grain = 2 * near - np.max(further, axis=0)
    return np.where(near < GRAIN_CAP, np.clip(grain, 0, GRAIN_OVER_NOISE * errors[rows, best]), 0)
