"""The per-pixel work of J.247 Annex D."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.sobel import gradient_sizes
from framegauge_gpu.reference.j247.yonsei import AXIS_TANGENT, EDGE_THRESHOLD, R_MIN, SHIFTS


def edge_mask(src: Array, border: int, least: int) -> Array:
    frames, rows, columns = src.shape
    magnitudes = np.empty((frames, rows - 2 * border, columns - 2 * border), np.uint8)
    _capped_magnitudes(readonly(src), border, magnitudes)
    for magnitude in magnitudes:
        threshold = EDGE_THRESHOLD
        if np.count_nonzero(magnitude == EDGE_THRESHOLD) < least:
            place = max(magnitude.size - least, 0)
            threshold = np.sort(magnitude, axis=None, kind="stable")[place]  # a radix sort
        np.greater_equal(magnitude, threshold, out=magnitude.view(bool))
    return magnitudes


def edge_mse(src: Array, pvs: Array, mask: Array, border: int) -> Array:
    squares, counts = np.zeros((2, len(src)), np.int64)
    _masked_errors(readonly(src), readonly(pvs), readonly(mask), border, squares, counts)
    mse: Array = squares / counts
    return mse


def hv_changes(src: Array, pvs: Array, border: int) -> Array:
    sums = np.zeros((len(src), 4))
    _hv_changes(readonly(src), readonly(pvs), border, np.empty((2, src.shape[2] - 2 * border), np.int32), sums)
    return sums


def sample_errors(pvs: Array, places: Array, lumas: Array, candidates: Array) -> Array:
    sums = np.empty((*candidates.shape, len(SHIFTS)), np.int64)
    offsets = np.array([-dy * pvs.shape[2] - dx for dx, dy in SHIFTS])
    pictures = readonly(pvs.reshape(len(pvs), -1))
    _sample_errors(pictures, readonly(places), readonly(lumas), readonly(candidates), offsets, sums)
    return sums


@jit
def _capped_magnitudes(src: Array, border: int, magnitudes: Array) -> None:
    for frame in range(src.shape[0]):
        for y in range(magnitudes.shape[1]):
            top, left, out = y + border - 1, border - 1, magnitudes[frame, y]
            above, level, below = src[frame, top, left:], src[frame, top + 1, left:], src[frame, top + 2, left:]
            for x in range(out.size):
                run, rise = gradient_sizes(above, level, below, x)
                out[x] = min(run + rise, EDGE_THRESHOLD)


@jit
def _masked_errors(src: Array, pvs: Array, mask: Array, border: int, squares: Array, counts: Array) -> None:
    for frame in range(mask.shape[0]):
        for y in range(mask.shape[1]):
            a, b, edges = src[frame, y + border, border:], pvs[frame, y + border, border:], mask[frame, y]
            row, count = np.int32(0), np.int32(0)
            for x in range(edges.size):
                error = np.int32(np.int32(a[x]) - np.int32(b[x]))
                row, count = np.int32(row + error * error * edges[x]), np.int32(count + edges[x])
            squares[frame] += row
            counts[frame] += count


@inlined
def _hv_squared(planes: Array, frame: int, y: int, left: int, out: Array) -> None:
    """HV² along a row; −1 where R is under R_MIN."""
    above, level, below = planes[frame, y - 1, left:], planes[frame, y, left:], planes[frame, y + 1, left:]
    for x in range(out.size):
        run, rise = gradient_sizes(above, level, below, x)
        power = np.int32(run * run + rise * rise)
        near = min(run, rise) < AXIS_TANGENT * max(run, rise)
        out[x] = power * near if power >= R_MIN * R_MIN else -1


@jit
def _hv_changes(src: Array, pvs: Array, border: int, rows: Array, sums: Array) -> None:
    src_row, pvs_row = rows[0], rows[1]
    for frame in range(src.shape[0]):
        for y in range(border, src.shape[1] - border):
            _hv_squared(src, frame, y, border - 1, src_row)
            _hv_squared(pvs, frame, y, border - 1, pvs_row)
            for x in range(src_row.size):
                before, after = src_row[x], max(pvs_row[x], 0)
                if before >= 0 and after != before:
                    column = 0 if after > before else 2
                    sums[frame, column] += abs(np.sqrt(np.float64(after)) - np.sqrt(np.float64(before)))
                    sums[frame, column + 1] += 1


@jit
def _sample_errors(
    pictures: Array, places: Array, lumas: Array, candidates: Array, offsets: Array, sums: Array
) -> None:
    for frame in range(candidates.shape[0]):
        picture = pictures[frame]
        for index in range(candidates.shape[1]):
            at, wanted = places[candidates[frame, index]], lumas[candidates[frame, index]]
            for shift in range(offsets.size):
                total = np.int64(0)
                for pixel in range(at.size):
                    error = np.int64(picture[np.uint64(at[pixel] + offsets[shift])]) - np.int64(wanted[pixel])
                    total += error * error
                sums[frame, index, shift] = total
