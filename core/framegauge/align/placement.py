"""Checks on the paired thumbnails that the two pictures lie on each other.

Coding blurs a picture and adds noise, but leaves each edge where it was. Misplacement adds an error that follows the
picture's slopes, or, when it is large, leaves as much detail as before in other places.
"""

from typing import NamedTuple

import numpy as np

from framegauge.align.survey import Survey, spread_over
from framegauge.result import Notice
from framegauge.video.bars import DARKEST_PICTURE, LIT_LEVEL
from framegauge.video.warp import edge_mismatch, level_terms, motion_terms, without
from framegauge_gpu import Array
from framegauge_gpu.reference.thumbnails import STEPS_PER_LEVEL

CHECKED_FRAMES = 8
AROUND = (-6, -1, 1)
LEAST_VARIANCE = 9.0
FEWEST_LINES = 16
LEAST_MOTION = 0.12
"""In pixels, at the edge that moves the most."""
EXPLAINED_SHARE = 0.04
LARGE_ERROR = 9.0
"""In 8-bit levels squared. Coding leaves less in a thumbnail, unless it is very coarse."""
TILES = 4
DISPLACED_SHARE = 0.5
DISPLACED_PIXELS = 0.9
LOST_DETAIL = 0.6
DETAIL_RATIO = 1.6
WARNED_SHARE = 0.25


class Placement(NamedTuple):
    suspect: bool = False
    """Whether it is worth a search for another scale and offset."""
    warnings: tuple[Notice, ...] = ()


class _Pair(NamedTuple):
    src: Array
    pvs: Array
    changes: Array
    """From that SRC frame to those around it. An encoder that lags a moving picture seems to shift it so."""

    def signals(self, part: tuple[slice, slice] = np.s_[1:-1, 1:-1]) -> Array:
        """The four motion terms and the error, less all that levels, blur and lag explain of them."""
        src, pvs = self.src[part], self.pvs[part]
        mean = (src + pvs) / 2
        terms = np.vstack([level_terms(mean), self.changes[:, *part].reshape(len(AROUND), -1)])
        return without(terms, np.vstack([motion_terms(mean), (pvs - src).ravel()]))


def check_placement(survey: Survey, pvs_frames: Array, src_frames: Array) -> Placement:
    lit = np.flatnonzero((survey.src.variance[src_frames] >= LEAST_VARIANCE) & ~survey.pvs.blank[pvs_frames])
    if not len(lit) or min(survey.src.shape) < FEWEST_LINES:
        return Placement()
    chosen = lit[spread_over(len(lit), CHECKED_FRAMES)]
    pairs = _pairs(survey, pvs_frames[chosen], src_frames[chosen])
    signals = [pair.signals() for pair in pairs]
    box = survey.src.box[0]
    misplaced = [
        frame
        for frame, pair, (*_, error) in zip(pvs_frames[chosen].tolist(), pairs, signals, strict=True)
        if np.square(error).mean() > LARGE_ERROR and (_has_moved_far(pair) or _has_moved_in_parts(pair, box))
    ]
    if len(misplaced) < WARNED_SHARE * len(pairs):
        return Placement(_share_a_motion(signals, box) or _have_one_sided_bars(pairs))
    message = (
        f"{len(misplaced)} of {len(pairs)} checked frames, from PVS frame {misplaced[0]}, differ from their SRC frames "
        "as misplaced pictures do, far more than coding explains, so the scores may be much too low; the PVS may be "
        "rotated, warped, or reframed part of the way"
    )
    return Placement(True, (Notice("misplaced", message),))


def _pairs(survey: Survey, pvs_frames: Array, src_frames: Array) -> list[_Pair]:
    sources = [survey.src[np.clip(src_frames + step, 0, len(survey.src) - 1)] for step in (0, *AROUND)]
    pvs, src, *around = (
        stack.pixels.reshape(-1, *survey.src.shape) * np.float32(1 / STEPS_PER_LEVEL)
        for stack in (survey.pvs[pvs_frames], *sources)
    )
    return list(map(_Pair, src, pvs, np.stack(around, axis=1) - src[:, np.newaxis]))


def _fitted_motion(products: Array) -> Array:
    motion: Array = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-4)[0]
    return motion


def _share_a_motion(signals: list[Array], box: int) -> bool:
    """Whether one shift and zoom explains some of the error of most frames."""
    products = np.array([rows @ rows.T / (rows[-1] @ rows[-1] + 1e-3) for rows in signals], float)
    motion = _fitted_motion(products.sum(axis=0))
    explained = 2 * products[:, -1, :-1] @ motion - products[:, :-1, :-1] @ motion @ motion
    pixels = box * np.abs(motion).reshape(2, 2).sum(axis=1).max()
    return bool(pixels > LEAST_MOTION and np.median(explained) > EXPLAINED_SHARE)


def _have_one_sided_bars(pairs: list[_Pair]) -> bool:
    """Whether the PVS is black along two opposite edges throughout, where the SRC is not."""
    src, pvs = np.array([pair.src for pair in pairs]), np.array([pair.pvs for pair in pairs])
    return any(
        pvs.take([0, -1], lines).mean(along).max() < DARKEST_PICTURE
        and src.take([0, -1], lines).mean(along).max() > LIT_LEVEL
        for lines, along in ((1, 2), (2, 1))
    )


def _has_moved_far(pair: _Pair) -> bool:
    src, pvs = (np.abs(np.gradient(picture)).mean() / picture.std() for picture in (pair.src, pair.pvs))
    return bool(max(src, pvs) < DETAIL_RATIO * min(src, pvs) and edge_mismatch(pair.src, pair.pvs) > LOST_DETAIL)


def _has_moved_in_parts(pair: _Pair, box: int) -> bool:
    """Whether, in most tiles, a shift of that tile explains most of its error."""
    rows, columns = (np.linspace(0, lines, TILES + 1).astype(int) for lines in pair.src.shape)
    moved = 0
    for row, column in np.ndindex(TILES, TILES):
        signals = pair.signals(np.s_[rows[row] : rows[row + 1], columns[column] : columns[column + 1]])[[0, 2, 4]]
        products = (signals @ signals.T).astype(float)
        motion = _fitted_motion(products)
        explained = motion @ products[:-1, -1]
        moved += explained > DISPLACED_SHARE * products[-1, -1] and box * np.hypot(*motion) > DISPLACED_PIXELS
    return bool(moved >= TILES**2 / 3)
