"""Block distortion, blur and spatial complexity (J.247 C.5.3 to C.5.5), on QCIF frames."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH
from framegauge_gpu.reference.j247.texture import BLOCK, DCT_MIN_VALUE, dct_basis

ACROSS = WIDTH // BLOCK
BLOCKS = ACROSS * HEIGHT // BLOCK
C1, C2, C3, C4, C5, C6, C7 = dct_basis(np)[1:, 0].tolist()


def block_error_deviation(src: Array, pvs: Array) -> Array:
    deviations = np.empty(len(src))
    _block_error_deviation(readonly(src), readonly(pvs), deviations)
    return deviations


def dct_histogram(planes: Array) -> Array:
    counts = np.zeros((len(planes), BLOCK, BLOCK), np.int32)
    _dct_histogram(readonly(planes).view(np.uint64), counts)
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
def _dct_histogram(words: Array, counts: Array) -> None:
    """A word is one row of a block. The last axis runs over the blocks, so a vector holds one pixel of many."""
    lines, spectra = np.empty((BLOCK, BLOCKS), np.uint64), np.empty((BLOCK, BLOCK * BLOCKS))
    in_order = lines.reshape(-1)
    for frame in range(words.shape[0]):
        for y in range(HEIGHT):
            for block in range(ACROSS):
                lines[y % BLOCK, y // BLOCK * ACROSS + block] = words[frame, y, block]
        _transform_rows(in_order, spectra.reshape(-1))
        for v in range(BLOCK):
            for u, count in enumerate(_count_columns(spectra[v])):
                counts[frame, u, v] = count


@inlined
def _transform_rows(lines: Array, out: Array) -> None:
    n = BLOCK * BLOCKS
    for k in range(n):
        w = lines[k]
        c = _dct(_byte(w, 0), _byte(w, 1), _byte(w, 2), _byte(w, 3), _byte(w, 4), _byte(w, 5), _byte(w, 6), _byte(w, 7))
        out[k], out[n + k], out[2 * n + k], out[3 * n + k] = c[0], c[1], c[2], c[3]
        out[4 * n + k], out[5 * n + k], out[6 * n + k], out[7 * n + k] = c[4], c[5], c[6], c[7]


@inlined
def _count_columns(x: Array) -> tuple[int, ...]:
    n, least = BLOCKS, DCT_MIN_VALUE
    n0 = n1 = n2 = n3 = n4 = n5 = n6 = n7 = 0
    for k in range(n):
        c = _dct(x[k], x[n + k], x[2 * n + k], x[3 * n + k], x[4 * n + k], x[5 * n + k], x[6 * n + k], x[7 * n + k])
        n0, n1, n2 = n0 + (abs(c[0]) > least), n1 + (abs(c[1]) > least), n2 + (abs(c[2]) > least)
        n3, n4, n5 = n3 + (abs(c[3]) > least), n4 + (abs(c[4]) > least), n5 + (abs(c[5]) > least)
        n6, n7 = n6 + (abs(c[6]) > least), n7 + (abs(c[7]) > least)
    return n0, n1, n2, n3, n4, n5, n6, n7


@inlined
def _byte(word: np.uint64, index: int) -> float:
    """Byte order does not matter: mirroring a block changes only its coefficients' signs."""
    return float(np.int32((word >> np.uint64(8 * index)) & np.uint64(255)))


@inlined
def _dct(x0: float, x1: float, x2: float, x3: float, x4: float, x5: float, x6: float, x7: float) -> tuple[float, ...]:
    """Even frequencies see the sums of mirrored samples, and odd ones their differences."""
    s0, s1, s2, s3, d0, d1, d2, d3 = x0 + x7, x1 + x6, x2 + x5, x3 + x4, x0 - x7, x1 - x6, x2 - x5, x3 - x4
    return (
        C4 * ((s0 + s3) + (s1 + s2)),
        C1 * d0 + C3 * d1 + C5 * d2 + C7 * d3,
        C2 * (s0 - s3) + C6 * (s1 - s2),
        C3 * d0 - C7 * d1 - C1 * d2 - C5 * d3,
        C4 * ((s0 + s3) - (s1 + s2)),
        C5 * d0 - C1 * d1 + C7 * d2 + C3 * d3,
        C6 * (s0 - s3) - C2 * (s1 - s2),
        C7 * d0 - C5 * d1 + C3 * d2 - C1 * d3,
    )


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
