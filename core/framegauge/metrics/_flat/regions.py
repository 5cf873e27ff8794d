"""Divides a source picture into regions of one colour, or says that it is not of that kind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge_gpu import Array

# On a scale of 0 to 255. A smaller step is rounding or part of a gradient, not an edge.
LEAST_STEP = 4
MOST_COLOURS = 1024
# Subsampling or scaling leaves a seam of mixed pixels along each edge. These bound how much of that there can be.
LEAST_FLAT_SHARE = 0.4
SEAM_REACH = 8
MOST_STRAY_SHARE = 0.002


class NotFlatError(NotApplicableError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"it needs a source of flat regions with sharp edges, and this one {cause}; "
            "draw one with `framegauge pattern` (rings, colour-rings, honeycomb or circles) and encode that"
        )


@dataclass(frozen=True)
class Regions:
    """A region is all the pixels of one colour, touching or not (Punchihewa 2009, §5.3.2)."""

    labels: Array
    """Each pixel's row of `colours`. A pixel of a seam belongs to the region nearby that it is most like.

    An ignored pixel's means nothing.
    """
    colours: Array
    """Code values, as int64 shaped (regions, planes)."""


def find_regions(planes: Sequence[Array], counted: Array, least_step: float, core: int = 3) -> Regions:
    """The regions of the `counted` pixels of planes. A colour is flat if it fills a square of `core` of them."""
    keys = planes[0].astype(np.int64)
    for plane in planes[1:]:
        keys = keys << 16 | plane
    flat_keys = _flat_keys(keys, counted, core)
    if not 0 < len(flat_keys) <= MOST_COLOURS:
        raise NotFlatError("has texture or shading")
    labels = np.minimum(np.searchsorted(flat_keys, keys), len(flat_keys) - 1)
    colours = flat_keys[:, np.newaxis] >> 16 * np.arange(len(planes))[::-1] & 0xFFFF
    mixed = (flat_keys[labels] != keys) & counted
    if mixed.any():
        _share_out_seams(labels, mixed, counted, planes, colours)
    regions = Regions(labels, colours)
    if _is_gradient(regions, counted, least_step):
        raise NotFlatError("is a smooth gradient")
    return regions


def _flat_keys(keys: Array, counted: Array, core: int) -> Array:
    """The sorted colours that fill a square, or as much of one as the picture has room for."""
    tall, wide = min(core, keys.shape[0]), min(core, keys.shape[1])
    rows, columns = keys.shape[0] - tall + 1, keys.shape[1] - wide + 1
    level = counted[:, :columns].copy()
    for x in range(1, wide):
        level &= (keys[:, x : x + columns] == keys[:, :columns]) & counted[:, x : x + columns]
    filled = level[:rows].copy()
    for y in range(1, tall):
        filled &= level[y : y + rows] & (keys[y : y + rows, :columns] == keys[:rows, :columns])
    found = keys[:rows, :columns][filled]
    return np.unique(found[np.diff(found, prepend=-1) != 0])


def _share_out_seams(labels: Array, mixed: Array, counted: Array, planes: Sequence[Array], colours: Array) -> None:
    from scipy.ndimage import distance_transform_edt

    pixels = np.count_nonzero(counted)
    if 1 - np.count_nonzero(mixed) / pixels < LEAST_FLAT_SHARE:
        raise NotFlatError("has texture or shading")
    flat_y, flat_x = distance_transform_edt(mixed | ~counted, return_distances=False, return_indices=True)
    y, x = np.nonzero(mixed)
    if np.count_nonzero(np.hypot(flat_y[y, x] - y, flat_x[y, x] - x) > SEAM_REACH) > MOST_STRAY_SHARE * pixels:
        raise NotFlatError("has texture or shading in places")
    # The nearest flat pixel may lie across the edge, so look from a little way off on each side too.
    candidates = []
    for dy, dx in ((0, 0), (-3, 0), (3, 0), (0, -3), (0, 3)):
        near = np.clip(y + dy, 0, mixed.shape[0] - 1), np.clip(x + dx, 0, mixed.shape[1] - 1)
        candidates.append(labels[flat_y[near], flat_x[near]])
    choices = np.array(candidates)
    unlike = sum((colours[:, index][choices] - plane[y, x]) ** 2 for index, plane in enumerate(planes))
    labels[y, x] = choices[np.argmin(unlike, axis=0), np.arange(len(y))]


def _is_gradient(regions: Regions, counted: Array, least_step: float) -> bool:
    """Whether the levels range widely, but mostly by steps too small to be edges."""
    labels, colours = regions.labels, regions.colours
    if np.ptp(colours, axis=0).max() < least_step:
        return False
    steps: list[int] = []
    for first, second in (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]):
        border = (labels[first] != labels[second]) & counted[first] & counted[second]
        steps += np.abs(colours[labels[first][border]] - colours[labels[second][border]]).max(axis=1).tolist()
    return bool(steps and np.median(steps) < least_step)
