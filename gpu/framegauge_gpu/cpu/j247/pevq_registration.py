"""What PEVQ's own registration and OPVQ's measure."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.j247.pevq_registration import NUDGES
from framegauge_gpu.reference.vmaf.motion import deviation_from_sums

_NUDGES = np.array(NUDGES)
i16, i32 = np.int16, np.int32


def spatial_aspects(planes: Array, border: int) -> Array:
    totals, squares = np.zeros((2, 3, len(planes)))
    _aspect_sums(readonly(planes), border, totals, squares)
    rows, columns = planes.shape[1] - 2 * border, planes.shape[2] - 2 * border
    aspects = []
    for image, count in enumerate((rows * columns, (rows - 3) * (columns - 3), rows * columns)):
        aspects += [totals[image] / count, deviation_from_sums(totals[image], squares[image], count)]
    return np.stack(aspects, axis=1)


def nudge_errors(src: Array, pvs: Array, src_rows: Array, pvs_rows: Array, border: int) -> Array:
    errors = np.zeros((len(src_rows), len(NUDGES)), np.int64)
    _nudge_errors(readonly(src), readonly(pvs), readonly(src_rows), readonly(pvs_rows), border, _NUDGES, errors)
    return errors


def nudge(planes: Array, choices: Array) -> Array:
    if not choices.any():
        return planes
    padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), mode="edge")
    _, rows, columns = planes.shape
    corners = zip(padded, _NUDGES[choices] + 1, strict=True)
    return np.stack([frame[top : top + rows, left : left + columns] for frame, (left, top) in corners])


@jit
def _aspect_sums(planes: Array, border: int, totals: Array, squares: Array) -> None:
    bottom, width = planes.shape[1] - border, planes.shape[2] - 2 * border
    for frame in range(planes.shape[0]):
        for y in range(border, bottom):
            up, row = planes[frame, y - 1, border - 1 :], planes[frame, y, border - 1 :]
            down = planes[frame, y + 1, border - 1 :]
            level, level_squares, edge, edge_squares = i32(0), i32(0), 0.0, np.int64(0)
            for x in range(width):
                level = i32(level + row[x + 1])
                level_squares = i32(level_squares + i32(row[x + 1]) * i32(row[x + 1]))
                falling, rising = i16(down[x + 2]) - i16(up[x]), i16(up[x + 2]) - i16(down[x])
                gx = i16(falling + rising + 2 * (i16(row[x + 2]) - i16(row[x])))
                gy = i16(falling - rising + 2 * (i16(down[x + 1]) - i16(up[x + 1])))
                square = i32(i32(gx) * i32(gx) + i32(gy) * i32(gy))
                edge += np.sqrt(np.float64(square))
                edge_squares += square
            totals[0, frame] += level
            squares[0, frame] += level_squares
            totals[2, frame] += edge
            squares[2, frame] += edge_squares
            if y + 3 < bottom:
                here, there = planes[frame, y, border:], planes[frame, y + 3, border + 3 :]
                step, step_squares = i32(0), i32(0)
                for x in range(width - 3):
                    difference = i16(i16(here[x]) - i16(there[x]))
                    step = i32(step + difference)
                    step_squares = i32(step_squares + i32(difference) * i32(difference))
                totals[1, frame] += step
                squares[1, frame] += step_squares


@jit
def _nudge_errors(
    src: Array, pvs: Array, src_rows: Array, pvs_rows: Array, border: int, nudges: Array, errors: Array
) -> None:
    for pair in range(src_rows.size):
        for y in range(border, src.shape[1] - border):
            a = src[src_rows[pair], y, border : src.shape[2] - border]
            for index in range(nudges.shape[0]):
                b = pvs[pvs_rows[pair], y + nudges[index, 1], border + nudges[index, 0] :]
                row = i32(0)
                for x in range(a.size):
                    difference = i16(i16(a[x]) - i16(b[x]))
                    row = i32(row + i32(difference) * i32(difference))
                errors[pair, index] += row
