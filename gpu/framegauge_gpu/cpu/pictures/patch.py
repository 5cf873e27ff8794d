"""Replaces some samples of each plane with blends of others."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.pictures.patch import TAPS, WEIGHT_BITS


def patched(planes: Array, places: Array, sources: Array, weights: Array) -> Array:
    samples = readonly(planes).reshape(len(planes), -1)
    result = samples.copy()
    _blend(samples, readonly(places), readonly(sources), readonly(weights), result)
    return result.reshape(planes.shape)


@jit
def _blend(samples: Array, places: Array, sources: Array, weights: Array, result: Array) -> None:
    for frame in range(len(samples)):
        plane, target = samples[frame], result[frame]
        for index in range(len(places)):
            total = 1 << WEIGHT_BITS - 1
            for tap in range(TAPS):
                total += plane[np.uint32(sources[index, tap])] * weights[index, tap]
            target[np.uint32(places[index])] = total >> WEIGHT_BITS
