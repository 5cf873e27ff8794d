"""Checks on the paired thumbnails that the two pictures lie on each other.

Coding blurs a picture and adds noise, but leaves each edge where it was. Misplacement adds an error that a shift takes
away again: one shift and zoom for the whole picture, or a shift for each of its parts.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from framegauge.align.geometry.bars import DARKEST_PICTURE, LIT_LEVEL
from framegauge.align.geometry.warp import edge_mismatch, level_terms, motion_terms, standardised, without
from framegauge.align.survey import Survey
from framegauge.measure.runs import spread_over
from framegauge.result import Notice
from framegauge_gpu import Array

CHECKED_FRAMES = 8  # every comparison pays for these, and a misplacement lasts
AROUND = (-6, -1, 1)  # the SRC frames that an encoder mixes in: by a long lag, and by prediction from either side
LEAST_VARIANCE = 9.0  # a fainter picture has no edges to place it by

# One shift and zoom of the whole picture.
LEAST_MOTION = 0.18  # pixels, at the edge that moves the most. Coding alone seems to move a picture by less.
EXPLAINED_SHARE = 0.05  # of the error: more than four terms explain by chance, and a false alarm only costs a search

# Pictures that have moved further than block matching reaches.
GROSS_ERROR = 100.0  # in 8-bit levels squared: more than coding leaves in a thumbnail
UNRELATED_EDGES = 0.75  # a mismatch of slopes that is hardly better than chance

# A shift for each tile.
LARGE_ERROR = 9.0  # coding leaves less in a thumbnail, unless it is very coarse
TILES = 4  # along each side: small enough for a rotation or a warp to be a shift in each
DISPLACED_TILES = 6  # of the 16, since some are flat and a few fit elsewhere by chance
REACH = 3  # of the block matching, in pixels of a thumbnail: 3% of the width
FEWEST_LINES = 4 * TILES + 2 * REACH  # a smaller thumbnail has no room for tiles
HINTING_SHARE = 0.1  # of a tile's error. Slopes that explain less do not point to a shift.
LEFT_OVER = 0.5  # a true shift takes most of a tile's error away
DISPLACED_PIXELS = 0.9  # just under one, since an encoder's motion vectors err by parts of a pixel
WARNED_SHARE = 0.25  # of the checked frames: one alone may be a transition or a ruined frame


class Placement(NamedTuple):
    suspect: bool = False
    """Whether it is worth a search for another scale and offset."""
    warnings: tuple[Notice, ...] = ()


class _Pair(NamedTuple):
    src: Array
    pvs: Array
    changes: Array
    """From that SRC frame to those around it. An encoder that lags a moving picture seems to shift it so."""

    def signals(self) -> Array:
        """The four motion terms and the error, less all that levels, blur and lag explain of them."""
        mean = (self.src + self.pvs) / 2
        terms = np.vstack([level_terms(self.src), self.changes.reshape(len(AROUND), -1)])
        return without(terms, np.vstack([motion_terms(mean), (self.pvs - self.src).ravel()]))


def check_placement(survey: Survey, pvs_frames: Array, src_frames: Array) -> Placement:
    lit = np.flatnonzero((survey.src.variance[src_frames] >= LEAST_VARIANCE) & ~survey.pvs.blank[pvs_frames])
    # Titles in the middle of a black frame are paired under any framing, even where the film after them is not.
    mostly_unpaired = bool(np.count_nonzero(~survey.pvs.blank) > 2 * np.count_nonzero(~survey.pvs.blank[pvs_frames]))
    if not len(lit) or min(survey.src.shape) < FEWEST_LINES:
        return Placement(mostly_unpaired)
    chosen = lit[spread_over(len(lit), CHECKED_FRAMES)]
    pairs = _pairs(survey, pvs_frames[chosen], src_frames[chosen])
    signals = [_Pair(*(pictures[..., 1:-1, 1:-1] for pictures in pair)).signals() for pair in pairs]
    box = survey.src.box[0]
    misplaced = _count_misplaced(pairs, signals, box)
    if misplaced < WARNED_SHARE * len(pairs):
        return Placement(mostly_unpaired or _share_a_motion(signals, box) or _have_one_sided_bars(pairs))
    message = (
        f"{misplaced} of {len(pairs)} checked frames differ from the SRC far more than coding explains, as misplaced "
        "pictures do, so the scores may be much too low; the PVS may be rotated, warped, or reframed part of the way"
    )
    return Placement(True, (Notice("misplaced", message),))


def _pairs(survey: Survey, pvs_frames: Array, src_frames: Array) -> list[_Pair]:
    pvs, last = survey.pvs.pictures(pvs_frames), len(survey.src) - 1
    src, *around = (survey.src.pictures(np.clip(src_frames + step, 0, last)) for step in (0, *AROUND))
    return list(map(_Pair, src, pvs, np.stack(around, axis=1) - src[:, np.newaxis]))


def _fitted_motion(products: Array) -> Array:
    motion: Array = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-4)[0]
    return motion


def _share_a_motion(signals: list[Array], box: int) -> bool:
    """Whether one shift and zoom explains some of the error in three frames of four."""
    products = np.array([rows @ rows.T / (rows[-1] @ rows[-1] + 1e-3) for rows in signals], float)
    motion = _fitted_motion(products.sum(axis=0))
    explained = 2 * products[:, -1, :-1] @ motion - products[:, :-1, :-1] @ motion @ motion
    pixels = box * np.abs(motion).reshape(2, 2).sum(axis=1).max()
    return bool(pixels > LEAST_MOTION and np.quantile(explained, 0.25) > EXPLAINED_SHARE)


def _have_one_sided_bars(pairs: list[_Pair]) -> bool:
    """Whether one video is black along two opposite edges throughout, where the other is not."""
    src, pvs = np.array([pair.src for pair in pairs]), np.array([pair.pvs for pair in pairs])
    return any(
        barred.take([0, -1], lines).mean(along).max() < DARKEST_PICTURE
        and other.take([0, -1], lines).mean(along).max() > LIT_LEVEL
        for lines, along in ((1, 2), (2, 1))
        for barred, other in ((pvs, src), (src, pvs))
    )


def _count_misplaced(pairs: list[_Pair], signals: list[Array], box: int) -> int:
    unrelated = displaced = 0
    for pair, rows in zip(pairs, signals, strict=True):
        error = float(np.square(rows[-1]).mean())
        unrelated += error > GROSS_ERROR and edge_mismatch(pair.src, pair.pvs) > UNRELATED_EDGES
        displaced += error > LARGE_ERROR and _may_be_displaced(pair, rows) and _is_displaced(pair, box)
    # The coarsest coding also wipes out the edges of some dim frames, as in a fade.
    return max(displaced, unrelated if 2 * unrelated > len(pairs) else 0)


def _may_be_displaced(pair: _Pair, signals: Array) -> bool:
    """A quick test that spares most coarse encodes the next: they are best in place, and slopes explain little."""
    src, pvs = standardised(pair.src), standardised(pair.pvs)
    places = sliding_window_view(src, tuple(np.subtract(src.shape, 2 * REACH)))[::REACH, ::REACH]
    errors = _tile_sums(np.square(places - pvs[REACH:-REACH, REACH:-REACH]))
    across, down, error = signals[[0, 2, 4]].reshape(3, len(src) - 2, -1)
    explained = sum(_tile_sums(slope * error) ** 2 / (_tile_sums(slope * slope) + 1e-3) for slope in (across, down))
    moved = (errors.min(axis=(0, 1)) < errors[1, 1]) | (explained > HINTING_SHARE * _tile_sums(error * error))
    return bool(moved.sum() >= DISPLACED_TILES)


def _tile_sums(pictures: Array) -> Array:
    for axis in (-1, -2):
        pictures = np.add.reduceat(pictures, np.arange(TILES) * pictures.shape[axis] // TILES, axis)
    return pictures


def _is_displaced(pair: _Pair, box: int) -> bool:
    """Whether, in many tiles, a shift of that tile explains most of its error."""
    rows, columns = (np.linspace(REACH, lines - REACH, TILES + 1).astype(int) for lines in pair.src.shape)
    tiles = itertools.product(itertools.pairwise(rows), itertools.pairwise(columns))
    return sum(_tile_has_moved(pair, *down, *across, box) for down, across in tiles) >= DISPLACED_TILES


def _tile_has_moved(pair: _Pair, top: int, bottom: int, left: int, right: int, box: int) -> bool:
    """By block matching, and then by the slopes for the part of a pixel."""
    tile = _Pair(*(pictures[..., top:bottom, left:right] for pictures in pair))
    places = sliding_window_view(pair.src[top - REACH : bottom + REACH, left - REACH : right + REACH], tile.src.shape)
    y, x = np.unravel_index((standardised(places) - standardised(tile.pvs)).var(axis=(2, 3)).argmin(), places.shape[:2])
    signals = tile._replace(src=places[y, x]).signals()[[0, 2, 4]]
    products = (signals @ signals.T).astype(float)
    motion = _fitted_motion(products)
    left_over, before = products[-1, -1] - motion @ products[:-1, -1], np.square(tile.signals()[-1]).sum()
    pixels = box * np.hypot(*(motion + np.subtract((x, y), REACH)))
    return bool(before > LARGE_ERROR * tile.src.size and left_over < LEFT_OVER * before and pixels > DISPLACED_PIXELS)
