"""CAMBI."""

import functools

import cupy
import numpy as np

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.vmaf.cambi import SCALE_WEIGHTS, Settings, nearest_samples, pooled_count

# As in cambi.cu
CHUNK = 2048
DIGITS, BINS = 3, 1024

_KERNELS = Kernels("vmaf/cambi.cu")


def banding(luma: Array, depth: int, settings: Settings) -> Array:
    (frames, rows, columns), (width, height), scales = luma.shape, settings[:2], _scales(settings)
    *picks, table, visible = constant(luma, _tables, columns, rows, settings)
    length, count = scales[-1][3], len(scales)
    prepared = cupy.empty((frames, scales[0][1], scales[0][0]), np.uint16)
    encode = *picks, width, height, int(settings.dithered), settings.mask_limit, int(settings.halved)
    _KERNELS.launch("prepare", tiles(frames, height, width), luma, columns, rows, depth, *encode, prepared)
    pyramid, contrasts = cupy.empty((frames, length), np.uint16), cupy.empty((frames, length), np.float32)
    for index, (width, height, *_) in enumerate(scales):
        _KERNELS.launch("filter_scale", tiles(frames, height, width), prepared, table, index, length, pyramid)
    chunks, histograms = (length // CHUNK, 1, frames), cupy.zeros((frames, count, DIGITS, BINS), np.int32)
    reach = settings.window // 2
    _KERNELS.launch("find_contrasts", chunks, pyramid, table, count, reach, visible, contrasts, histograms)
    for digit in range(1, DIGITS):
        _KERNELS.launch("count_next_digit", chunks, contrasts, table, count, digit, histograms)
    return _KERNELS.float_sums("pool", chunks, 1, contrasts, table, count, histograms, settings.window)[:, 0]


@functools.lru_cache(maxsize=64)
def _scales(settings: Settings) -> list[tuple[int, ...]]:
    """Each one's `Scale`."""
    scales: list[tuple[int, ...]] = []
    end = 0
    for (width, height), weight in zip(settings.scale_sizes(len(SCALE_WEIGHTS)), SCALE_WEIGHTS, strict=True):
        start, end = end, end + -(-width * height // CHUNK) * CHUNK
        scales.append((width, height, start, end, pooled_count(width * height), weight))
    return scales


def _tables(columns: int, rows: int, settings: Settings) -> tuple[Array, ...]:
    picks = nearest_samples(columns, settings.width), nearest_samples(rows, settings.height)
    return *picks, np.array(_scales(settings), np.int32), np.array([settings.darkest, settings.brightest], np.int32)
