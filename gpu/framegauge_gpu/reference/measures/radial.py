"""Radial averages of the Fourier magnitude (T1A1.5/93-153)."""

import functools

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant

Origins = tuple[tuple[int, int], ...]
"""The top row and left column of each tile."""


def radial_spectra(planes: Array, origins: Origins, side: int, last_bin: int) -> Array:
    """Equation 1 for square tiles of each frame, as float64 shaped (frames, tiles, last_bin + 1).

    Bin a is the mean of |F| over a − 1 < r ≤ a. `side` is 128 or 256, and `last_bin` is under half of it.
    """
    xp = array_module(planes)
    tiles = xp.stack([planes[:, top : top + side, left : left + side] for top, left in origins], axis=1)
    across = xp.fft.rfft(tiles.astype(xp.float64), axis=3)[..., : last_bin + 1]
    magnitude = xp.abs(xp.fft.fft(across, axis=2))
    down = xp.arange(last_bin + 1)
    quadrant = magnitude[:, :, down] + magnitude[:, :, (side - down) % side]
    members, weights = constant(planes, rings, last_bin)
    means: Array = (quadrant.reshape(len(planes), len(origins), -1)[:, :, members] * weights).sum(axis=3)
    return means


@functools.cache
def rings(last_bin: int) -> tuple[Array, Array]:
    """Each bin's members, as flat indexes into the quadrant |F(i, j)| + |F(−i, j)|, and their weights in its mean.

    Both are (bins, members), padded with weights of 0. A real picture's other two quadrants mirror these.
    """
    i, j = np.indices((last_bin + 1, last_bin + 1)).reshape(2, -1)
    bins = np.ceil(np.sqrt(i * i + j * j))
    points = np.where(i > 0, 2, 1) * np.where(j > 0, 2, 1)
    found = [np.flatnonzero(bins == index) for index in range(last_bin + 1)]
    members = np.zeros((len(found), max(map(len, found))), np.int32)
    weights = np.zeros(members.shape)
    for index, ring in enumerate(found):
        members[index, : len(ring)] = ring
        weights[index, : len(ring)] = points[ring] / (2 * points[ring].sum())
    return members, weights
