"""Replaces some samples of each plane with blends of others."""

from framegauge_gpu.arrays import Array, array_module

TAPS = 4
WEIGHT_BITS = 8


def patched(planes: Array, places: Array, sources: Array, weights: Array) -> Array:
    """A copy, in which the sample at each of `places` is the weighted mean of its `sources`, rounded.

    `places` and `sources` are int32, and count a plane's samples row by row. `sources` and the int32 `weights` are
    shaped (places, TAPS), and a place's weights sum to 2 ** WEIGHT_BITS.
    """
    samples = planes.reshape(len(planes), -1).copy()
    sums = (samples[:, sources] * weights).sum(axis=2, dtype=array_module(planes).int32)
    samples[:, places] = ((sums + (1 << WEIGHT_BITS - 1)) >> WEIGHT_BITS).astype(planes.dtype)
    return samples.reshape(planes.shape)
