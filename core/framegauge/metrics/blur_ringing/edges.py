"""Parts the error around a plane's edges into blur and ringing (Punchihewa 2009, §5.2.2)."""

from dataclasses import dataclass

import numpy as np

from framegauge_gpu import Array

BLUR_REACH = 7
# Where a corner just touches, an "edge" of a few pixels would count as much as a whole ring.
SHORTEST_EDGE = 16


@dataclass(frozen=True)
class _EdgePixels:
    """The pixels with another level beside, above or below them. Each array has an entry for each."""

    y: Array
    x: Array
    level: Array
    across: Array
    """The level on the other side."""
    length: Array
    """How much edge it stands for, in luma pixels. Both sides have edge pixels, so each takes half."""


def blur_and_ringing(
    levels: Array, error: Array, counted: Array, least_step: float, pixel_size: tuple[int, int]
) -> tuple[float, float]:
    """Equations 5.7 and 5.8 for each edge, then their mean; NaN where there is no edge.

    `levels` is the flat source and `error` is PVS − SRC, both signed. An edge is all of the border between two
    levels. `pixel_size` is a sample's width and height in luma pixels, the unit of the result. Only `counted` pixels
    have an error or make an edge.
    """
    pixels = _edge_pixels(levels, counted, least_step, pixel_size)
    if not len(pixels.y):
        return np.nan, np.nan
    nearest, distance = _nearest_edge_pixel(pixels, levels.shape)
    error = error * counted
    blurred = _blur_mask(error, np.sign(pixels.across - pixels.level).astype(np.int8)[nearest], distance)
    low, high = np.minimum(pixels.level, pixels.across), np.maximum(pixels.level, pixels.across)
    pairs, edge = np.unique(low.astype(np.int64) << 16 | high, return_inverse=True)
    length, height = np.bincount(edge, pixels.length), (pairs & 0xFFFF) - (pairs >> 16)
    sums = np.bincount((2 * edge[nearest] + blurred).ravel(), np.abs(error).ravel(), 2 * len(pairs)).reshape(-1, 2)
    per_edge = sums * pixel_size[0] * pixel_size[1] / (length * height)[:, np.newaxis]
    ringing, blur = per_edge[length >= min(SHORTEST_EDGE, length.max())].mean(axis=0)
    return float(blur), float(ringing)


def _edge_pixels(levels: Array, counted: Array, least_step: float, pixel_size: tuple[int, int]) -> _EdgePixels:
    beside = _neighbours(levels)
    y, x = np.nonzero(np.logical_or.reduce([neighbour != levels for neighbour in beside]) & counted)
    steps = np.array([neighbour[y, x] for neighbour in beside]) - levels[y, x]
    steps *= [neighbour[y, x] for neighbour in _neighbours(counted)]
    steep = np.abs(steps) >= least_step
    on_edge = steep.any(axis=0)
    y, x, steps, steep = y[on_edge], x[on_edge], steps[:, on_edge], steep[:, on_edge]
    largest = steps[np.abs(steps).argmax(axis=0), np.arange(len(y))]
    length = np.maximum(steep[:2].any(axis=0) * pixel_size[1], steep[2:].any(axis=0) * pixel_size[0]) / 2
    return _EdgePixels(y, x, levels[y, x], levels[y, x] + largest, length)


def _neighbours(plane: Array) -> tuple[Array, ...]:
    """To the left, to the right, above and below."""
    padded = np.pad(plane, 1, mode="edge")
    return padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]


def _nearest_edge_pixel(pixels: _EdgePixels, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """For every pixel, which edge pixel is nearest, and the square of the distance to it."""
    from scipy.ndimage import distance_transform_edt

    number = np.full(shape, -1, np.int32)
    number[pixels.y, pixels.x] = np.arange(len(pixels.y))
    near_y, near_x = distance_transform_edt(number < 0, return_distances=False, return_indices=True)
    y, x = np.indices(shape, np.int32, sparse=True)
    return number[near_y, near_x], (near_y - y) ** 2 + (near_x - x) ** 2


def _blur_mask(error: Array, uphill: Array, squared_distance: Array) -> Array:
    """The pixels whose error points to the level across the edge, and that join the edge through such pixels.

    `uphill` is +1 where that level is the higher, and −1 where it is the lower.
    """
    y, x = np.nonzero((squared_distance <= BLUR_REACH**2) & (error * uphill > 0))
    ring, side = np.ceil(np.sqrt(squared_distance[y, x])), uphill[y, x]
    stride = error.shape[1] + 2
    place = (y + 1) * stride + x + 1
    around = np.array([[dy * stride + dx] for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx])
    # Each blur pixel holds its side, so that blur cannot grow over the edge. A margin of one saves bounds checks.
    grown = np.zeros((error.shape[0] + 2) * stride, np.int8)
    for distance in range(BLUR_REACH + 1):
        due = np.flatnonzero(ring == distance)
        if distance:
            due = due[(grown[place[due] + around] == side[due]).any(axis=0)]
        grown[place[due]] = side[due]
    mask: Array = grown.reshape(-1, stride)[1:-1, 1:-1] != 0
    return mask
