"""Canny's edge detector, and the errors between two edge maps (J.247 C.5.2)."""

import numpy as np

from framegauge_gpu.arrays import Array, array_module

LOW, HIGH = 50, 150
TAN_BITS = 15
TAN_22_5 = 13573
"""tan(22.5°) × 2 ** TAN_BITS, so that every backend sorts a gradient's direction alike."""

X1, Y1 = 6, 10
BLOCK = 4


def canny_edges(planes: Array) -> Array:
    """1 on the edges of 8-bit planes and 0 elsewhere, as uint8: 3×3 Sobel, L2 magnitude, no blur before."""
    xp = array_module(planes)
    across, down = _sobel(planes.astype(xp.int32))
    power = across * across + down * down
    candidates = _is_ridge(power, across, down) & (power > LOW * LOW)
    edges: Array = _connected(candidates, power > HIGH * HIGH).astype(xp.uint8)
    return edges


def _neighbour(planes: Array, dx: int, dy: int, outside: int | None = None) -> Array:
    """Each pixel's neighbour. Beyond the picture it is `outside`, or else the nearest pixel."""
    xp = array_module(planes)
    y, x = xp.arange(planes.shape[1])[:, None] + dy, xp.arange(planes.shape[2]) + dx
    nearest_y, nearest_x = xp.clip(y, 0, planes.shape[1] - 1), xp.clip(x, 0, planes.shape[2] - 1)
    nearest: Array = planes[:, nearest_y[:, 0]][:, :, nearest_x]
    return nearest if outside is None else xp.where((y == nearest_y) & (x == nearest_x), nearest, outside)


def _sobel(planes: Array) -> tuple[Array, Array]:
    across = _neighbour(planes, 1, 0) - _neighbour(planes, -1, 0)
    down = _neighbour(planes, 0, 1) - _neighbour(planes, 0, -1)
    return (
        _neighbour(across, 0, -1) + 2 * across + _neighbour(across, 0, 1),
        _neighbour(down, -1, 0) + 2 * down + _neighbour(down, 1, 0),
    )


def _is_ridge(power: Array, across: Array, down: Array) -> Array:
    """Whether a gradient is the largest along its own direction. Of two equal ones in a row or column, the first is."""
    xp = array_module(power)

    def peaks(dx: int, dy: int) -> Array:
        before, after = _neighbour(power, -dx, -dy, 0), _neighbour(power, dx, dy, 0)
        peak: Array = (power > before) & (power > after if dx and dy else power >= after)
        return peak

    run, rise = xp.abs(across), xp.abs(down) << TAN_BITS
    diagonal = xp.where((across < 0) == (down < 0), peaks(1, 1), peaks(-1, 1))
    steep = xp.where(rise > run * (TAN_22_5 + (2 << TAN_BITS)), peaks(0, 1), diagonal)
    ridge: Array = xp.where(rise < run * TAN_22_5, peaks(1, 0), steep)
    return ridge


def _connected(candidates: Array, strong: Array) -> Array:
    """The candidates that a chain of candidates joins to a strong one.

    Strong pixels share label 0, and every label is a pointer to a smaller one. Two rounds of joining at least halve
    the labels in a chain, so a device can run a fixed number of rounds and never wait for an answer.
    """
    xp = array_module(candidates)
    none, bits = candidates.size + 1, (candidates[0].size + 1).bit_length()
    parent = xp.arange(none + 1)
    labels = xp.where(candidates, xp.where(strong, 0, parent[1:none].reshape(candidates.shape)), none)
    for _ in range(2 * bits):
        lowest = labels
        for dx, dy in ((1, 0), (0, 1)):
            lowest = xp.minimum(lowest, xp.minimum(_neighbour(lowest, dx, dy), _neighbour(lowest, -dx, -dy)))
        lowest = xp.where(candidates, lowest, none)
        if xp is np and np.array_equal(lowest, labels):
            break
        xp.minimum.at(parent, labels.ravel(), lowest.ravel())
        for _ in range(bits):
            parent = parent[parent]
        labels = parent[labels]
    joined: Array = labels == 0
    return joined


def edge_errors(src_edges: Array, pvs_edges: Array) -> tuple[Array, Array]:
    """EEM0RawGrid (C.5.2.1) and EEM0RawBlockPP3 (C.5.2.2) for each frame, as float64."""
    xp = array_module(src_edges)
    difference = src_edges.astype(xp.int64) - pvs_edges
    down, across = (difference.shape[1] - 2 - Y1) // BLOCK, (difference.shape[2] - 2 - X1) // BLOCK
    inside = difference[:, Y1 - 2 : Y1 - 2 + down * BLOCK, X1 - 2 : X1 - 2 + across * BLOCK]
    blocks = xp.abs(inside.reshape(-1, down, BLOCK, across, BLOCK).sum(axis=(2, 4)))
    grid = xp.abs(difference[:, Y1:, X1:]).mean(axis=(1, 2))
    return grid, (blocks**3).mean(axis=(1, 2)) ** (1 / 3) / BLOCK**2
