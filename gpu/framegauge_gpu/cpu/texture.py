"""Block distortion, blur and spatial complexity (J.247 C.5.3 to C.5.5), on QCIF frames."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.reference.texture import BLOCK, DCT_MIN_VALUE, dct_basis

BASIS = dct_basis(np)


def block_error_deviation(src: Array, pvs: Array) -> Array:
    deviations = np.empty(len(src))
    _block_error_deviation(readonly(src), readonly(pvs), deviations)
    return deviations


def dct_histogram(planes: Array) -> Array:
    counts = np.zeros((len(planes), BLOCK, BLOCK), np.int32)
    _dct_histogram(readonly(planes), counts)
    return counts


def sign_changes(planes: Array) -> Array:
    changes = np.zeros(len(planes), np.int64)
    _sign_changes(readonly(planes), changes)
    return changes


@jit
def _block_error_deviation(src: Array, pvs: Array, deviations: Array) -> None:
    down, across = src.shape[1] // BLOCK, src.shape[2] // BLOCK
    strip = np.empty(src.shape[2], np.int32)
    for frame in range(src.shape[0]):
        total, squares = 0, 0
        for top in range(0, down * BLOCK, BLOCK):
            strip[:] = 0
            for y in range(top, top + BLOCK):
                a, b = src[frame, y], pvs[frame, y]
                for x in range(strip.size):
                    difference = np.int32(np.int32(a[x]) - np.int32(b[x]))
                    strip[x] += difference * difference
            for block in range(across):
                error = 0
                for x in range(BLOCK):
                    error += strip[BLOCK * block + x]
                total, squares = total + error, squares + error * error
        deviations[frame] = np.sqrt(down * across * squares - total * total) / (down * across * BLOCK * BLOCK)


@jit
def _dct_histogram(planes: Array, counts: Array) -> None:
    """The last axis runs over the blocks, so that the vectors hold one pixel of many blocks."""
    down, across = planes.shape[1] // BLOCK, planes.shape[2] // BLOCK
    blocks = down * across
    pixels, columns = np.empty((BLOCK, BLOCK * blocks), np.uint8), np.empty(BLOCK * blocks)
    for frame in range(planes.shape[0]):
        for y in range(planes.shape[1]):
            line, out = planes[frame, y], pixels[y % BLOCK, y // BLOCK * across :]
            for block in range(across):
                for x in range(BLOCK):
                    out[np.uint32(x * blocks + block)] = line[BLOCK * block + x]
        by_column = columns.reshape(BLOCK, blocks)
        for u in range(BLOCK):
            for k in range(columns.size):
                total = 0.0
                for y in range(BLOCK):
                    total += BASIS[u, y] * pixels[y, k]
                columns[k] = total
            for v in range(BLOCK):
                count = 0
                for block in range(blocks):
                    total = 0.0
                    for x in range(BLOCK):
                        total += BASIS[v, x] * by_column[x, block]
                    count += abs(total) > DCT_MIN_VALUE
                counts[frame, u, v] = count


@jit
def _sign_changes(planes: Array, changes: Array) -> None:
    for frame in range(planes.shape[0]):
        for y in range(1, planes.shape[1]):
            line = planes[frame, y]
            changes[frame] += _turns(line, line[1:], line[2:])
            if y >= 2:
                changes[frame] += _turns(planes[frame, y - 2, 1:], planes[frame, y - 1, 1:], line[1:])


@inlined
def _turns(first: Array, middle: Array, last: Array) -> np.int32:
    count = np.int32(0)
    for x in range(last.size):
        count = np.int32(count + ((middle[x] > max(first[x], last[x])) | (middle[x] < min(first[x], last[x]))))
    return count
