"""Finds the SRC's cuts in its thumbnails.

A cut is a jump in the picture that neither a shift nor a change of brightness explains, between two ranges that
each hang together, and after which the earlier picture does not come back. Every frame is looked at in its outline
alone. Only the few jumps are looked at in their thumbnails.
"""

import functools

import numpy as np

from framegauge.align.signatures import BLANK_VARIANCE, squashed
from framegauge.align.thumbnails import Thumbnails
from framegauge_gpu import Array
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL

NEIGHBOURS = 3  # on either side. So many, since animation and converted rates repeat frames.
LEAST_JUMP = 2.0  # the mean change of the outline, in 8-bit levels. A cut in a dark scene makes little more.
OVER_NEIGHBOURS = 1.25  # low, since a cut amid fast motion hardly stands out, and the thumbnails have the last word
PIXELS = 2000  # coarse enough for the motion within a shot to leave the detail in place
MOST_ALIKE = 0.5  # pictures of a higher likeness are of one shot. Unrelated ones reach about 0.2, and a still scene 1.
LEAST_FALL = 0.6  # at a cut the likeness is under this share of that around it, which fast motion lowers too
REPEAT_SHARE = 0.03  # a frame that changes by less than this share of a jump is a repeat, and shows no motion
SAME_OUTLINE = 0.7  # a shot's outline correlates at least so well across a flash
FLASH_SECONDS = 0.4  # a picture that comes back within this time was only hidden
SHORTEST_SECONDS = 0.15  # a shorter shot is a flash or a transition
FAINT_DETAIL = 1.0  # in 8-bit levels: about the noise, so that the detail of a dark scene counts in full


def find_cuts(thumbnails: Thumbnails, fps: float) -> tuple[int, ...]:
    """The frames that start a new shot."""
    shortest = max(round(SHORTEST_SECONDS * fps), 1)
    if len(thumbnails) < 2 * shortest or thumbnails.reliability < 1 / 4:  # too tiny to have detail
        return ()
    finder, cuts = _CutFinder(thumbnails, max(round(FLASH_SECONDS * fps), 1)), [0]
    for frame in finder.jumps().tolist():
        if cuts[-1] + shortest <= frame <= len(thumbnails) - shortest and finder.is_cut(frame):
            cuts.append(frame)
    return tuple(cuts[1:])


class _CutFinder:
    def __init__(self, thumbnails: Thumbnails, flash_frames: int) -> None:
        self._thumbnails, self._flash_frames = thumbnails, flash_frames
        self._outlines = thumbnails.outlines.pixels.astype(np.int16)
        self._changes = np.append(0, np.abs(np.diff(self._outlines, axis=0)).mean(axis=1) / STEPS_PER_LEVEL)
        self._picture = functools.lru_cache(16)(lambda frame: thumbnails.reduced(frame, PIXELS))

    def jumps(self) -> Array:
        """The frames that change more than all but one of their neighbours: a flash has two jumps."""
        around = np.lib.stride_tricks.sliding_window_view(np.pad(self._changes, NEIGHBOURS), 2 * NEIGHBOURS + 1)
        usual = np.sort(np.delete(around, NEIGHBOURS, axis=1), axis=1)[:, -2]
        return np.flatnonzero(self._changes > np.maximum(OVER_NEIGHBOURS * usual, LEAST_JUMP))

    def is_cut(self, frame: int) -> bool:
        if (across := self._likeness(frame - 1, frame)) > MOST_ALIKE:
            return False
        usual = min(self._usual_likeness(frame - 1, -1), self._usual_likeness(frame, 1))
        if across >= LEAST_FALL * usual:
            return False
        enough = min(MOST_ALIKE, max(LEAST_FALL * usual, across / LEAST_FALL))
        returns = [*self._returns(frame - 1, 1), *self._returns(frame, -1)]
        return not any(self._look_alike(*pair, frame) or self._likeness(*pair) > enough for pair in returns)

    def _usual_likeness(self, frame: int, way: int) -> float:
        """Of the next change from this frame on, or back. The one after counts where that is a jump too."""
        later = frame + (way > 0) + way * np.arange(NEIGHBOURS)
        later = later[(later > 0) & (later < len(self._changes))]
        best = 0.0
        for one in later[self._changes[later] > REPEAT_SHARE * self._changes[frame + (way < 0)]][:2].tolist():
            if (best := max(best, self._likeness(one - 1, one))) > MOST_ALIKE:
                break
        return best or 1.0

    def _look_alike(self, one: int, other: int, jump: int) -> bool:
        """In their outlines, which outlast the motion that changes all detail while a flash lasts."""
        outlines = self._thumbnails.outlines
        change = np.abs(self._outlines[one] - self._outlines[other]).mean() / STEPS_PER_LEVEL
        correlation = outlines[one : one + 1].paired_correlations(outlines[other : other + 1])[0]
        return bool(change < self._changes[jump] / 2 and correlation > SAME_OUTLINE)

    def _returns(self, frame: int, way: int) -> set[tuple[int, int]]:
        """This frame, with those past the jump that would be most like it if the jump were into or out of a flash."""
        others = frame + way * np.arange(2, self._flash_frames + 2)
        if not len(others := others[(others >= 0) & (others < len(self._changes))]):
            return set()
        mean = self._thumbnails.mean
        nearest = np.abs(self._outlines[others] - self._outlines[frame]).sum(axis=1).argmin()
        # In a pan, the first that is as bright again has moved the least.
        as_bright = np.abs(mean[others] - mean[frame]) < abs(mean[frame + way] - mean[frame]) / 3
        return {(frame, int(other)) for other in (others[nearest], *others[as_bright][:1])}

    def _likeness(self, one: int, other: int) -> float:
        return _detail_likeness(self._picture(one), self._picture(other))


def _detail_likeness(one: Array, other: Array) -> float:
    """The correlation of two pictures' detail, at the best shift of up to half their size."""
    differs = np.abs(one - other) > 1
    rows, columns = (np.flatnonzero(differs.any(axis=axis)) for axis in (1, 0))
    if min(len(rows), len(columns)) < 8:  # only a caption or a pointer has changed
        return 1.0
    inside = np.s_[rows[0] + 1 : rows[-1], columns[0] + 1 : columns[-1]]  # without the bars that both have
    pictures = np.stack([one[inside], other[inside]])
    if (blank := pictures.var(axis=(1, 2)) < BLANK_VARIANCE).any():
        return float(blank.all() and np.ptp(pictures.mean(axis=(1, 2))) < LEAST_JUMP)
    around = pictures[:, :-2, 1:-1] + pictures[:, 2:, 1:-1] + pictures[:, 1:-1, :-2] + pictures[:, 1:-1, 2:]
    detail = squashed(pictures[:, 1:-1, 1:-1] - around / 4, FAINT_DETAIL)
    height, width = detail.shape[1:]
    size = tuple(-(-side * 3 // 32) * 16 for side in (height, width))
    spectra = np.fft.rfft2(detail, size)
    products = np.fft.irfft2(spectra[0] * spectra[1].conj(), size)
    dy, dx = (np.arange(-(side // 2), side // 2 + 1) for side in (height, width))
    overlap = np.outer(1 - np.abs(dy) / height, 1 - np.abs(dx) / width)
    energy = np.sqrt(np.square(detail).sum(axis=(1, 2)).prod())
    # Over the root of the overlap, so that chance scores alike at every shift.
    return float((products[np.ix_(dy, dx)] / np.sqrt(overlap)).max() / max(energy, 1e-3))
