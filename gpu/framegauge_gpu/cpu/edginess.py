"""The distortion indicators of J.247 B.1.10, a row at a time.

Edginess is kept doubled and squared, in whole numbers, until the 3×3 maximum has been taken.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import jit, readonly
from framegauge_gpu.reference.edginess import CHANGE_LIMIT, centre_weights

f32, i16, i32 = np.float32, np.int16, np.int32
# Rows of one plane's scratch: the last two rows of squared gradients, then each column's maximum over three rows.
SCRATCH_ROWS, MAXIMA = 3, 2


def luma_edginess_change(src: Array, pvs: Array, border: int) -> Array:
    means = np.zeros(len(src))
    _luma(readonly(src), readonly(pvs), border, *_weights(src.shape[2], src.shape[1], border), means)
    return means**0.2


def chroma_edginess_change(
    src_cb: Array,
    src_cr: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    step_x: int,
    step_y: int,
    extent: tuple[int, int],
    border: int,
) -> Array:
    means = np.zeros(len(src_cb))
    a, b, c, d = (readonly(_widened(planes, step_x)) for planes in (src_cb, src_cr, pvs_cb, pvs_cr))
    _chroma(a, b, c, d, step_y, border, *_weights(*extent, border), means)
    return means / 2


def motion_change(src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int) -> tuple[Array, Array]:
    omitted, introduced = np.zeros((2, len(src)))
    _motion(readonly(src), readonly(pvs), readonly(src_before), readonly(pvs_before), border, omitted, introduced)
    pixels = (src.shape[1] - 2 * border) * (src.shape[2] - 2 * border)
    return omitted / pixels, (introduced / pixels) ** 0.2


def _weights(width: int, height: int, border: int) -> tuple[Array, Array]:
    return centre_weights(height - 2 * border), centre_weights(width - 2 * border).astype(f32)


def _widened(planes: Array, step: int) -> Array:
    """Each sample `step` times along its row. For the usual 2, one product fills both bytes of a word."""
    if step == 2:
        return np.multiply(planes, 0x0101, dtype=np.uint16).view(np.uint8)
    return planes if step == 1 else planes.repeat(step, axis=2)


@jit
def _advance(plane: Array, y: int, step_y: int, border: int, height: int, scratch: Array) -> None:
    """Take in the gradients of cropped row `y`, which completes the column maxima of the row before."""
    older, newer, maxima = scratch[y & 1, 1:], scratch[1 - (y & 1), 1:], scratch[MAXIMA, 1:]
    width = maxima.size - 1
    if y == height:
        for x in range(width):
            maxima[x] = max(older[x], newer[x])
        return
    y += border
    row = plane[y // step_y, border - 2 :]
    up_2, up_1 = plane[(y - 2) // step_y, border:], plane[(y - 1) // step_y, border:]
    down_1, down_2 = plane[(y + 1) // step_y, border:], plane[(y + 2) // step_y, border:]
    for x in range(width):
        across = i16(i16(row[x]) + i16(row[x + 1]) - i16(row[x + 3]) - i16(row[x + 4]))
        down = i16(i16(up_2[x]) + i16(up_1[x]) - i16(down_1[x]) - i16(down_2[x]))
        square = i32(i32(across) * i32(across) + i32(down) * i32(down))
        maxima[x] = max(square, max(older[x], newer[x]))
        older[x] = square


@jit
def _doubled_edginess(maxima: Array, x: int) -> np.float32:
    return f32(np.sqrt(f32(max(maxima[x], max(maxima[x + 1], maxima[x + 2])))))


@jit
def _luma(src: Array, pvs: Array, border: int, row_weights: Array, weights: Array, means: Array) -> None:
    height, width = row_weights.size, weights.size
    for frame in range(src.shape[0]):
        scratch = np.zeros((2, SCRATCH_ROWS, width + 2), i32)
        src_maxima, pvs_maxima = scratch[0, MAXIMA], scratch[1, MAXIMA]
        for y in range(-1, height):
            _advance(src[frame], y + 1, 1, border, height, scratch[0])
            _advance(pvs[frame], y + 1, 1, border, height, scratch[1])
            if y < 0:
                continue
            s, p, total = src[frame, border + y, border:], pvs[frame, border + y, border:], f32(0)
            for x in range(width):
                src_edge, pvs_edge = _doubled_edginess(src_maxima, x), _doubled_edginess(pvs_maxima, x)
                deviation = max(i32(max(s[x], p[x]) - i32(100)), i32(i32(100) - min(s[x], p[x])))
                change = f32(80) * abs(pvs_edge - src_edge) / (src_edge + f32(160) + f32(2) * f32(deviation))
                change = change if change < f32(CHANGE_LIMIT) else f32(CHANGE_LIMIT)
                square = change * change
                total += square * square * change * weights[x]
            means[frame] += total * row_weights[y]


@jit
def _saturation_squared(cb: np.uint8, cr: np.uint8) -> np.int32:
    u, v = i16(i16(cb) - 128), i16(i16(cr) - 128)
    return i32(i32(u) * i32(u) + i32(v) * i32(v))


@jit
def _chroma_change(src_maxima: Array, pvs_maxima: Array, x: int, doubled_masking: np.float32) -> np.float32:
    src_edge, pvs_edge = _doubled_edginess(src_maxima, x), _doubled_edginess(pvs_maxima, x)
    change = f32(40) * abs(pvs_edge - src_edge) / (src_edge + doubled_masking)
    return change if change < f32(CHANGE_LIMIT) else f32(CHANGE_LIMIT)


@jit
def _chroma(
    src_cb: Array,
    src_cr: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    step_y: int,
    border: int,
    row_weights: Array,
    weights: Array,
    means: Array,
) -> None:
    height, width = row_weights.size, weights.size
    masking = np.empty(width, f32)
    for frame in range(src_cb.shape[0]):
        scratch = np.zeros((4, SCRATCH_ROWS, width + 2), i32)
        src_u, src_v, pvs_u, pvs_v = scratch[0, MAXIMA], scratch[1, MAXIMA], scratch[2, MAXIMA], scratch[3, MAXIMA]
        for y in range(-1, height):
            _advance(src_cb[frame], y + 1, step_y, border, height, scratch[0])
            _advance(src_cr[frame], y + 1, step_y, border, height, scratch[1])
            _advance(pvs_cb[frame], y + 1, step_y, border, height, scratch[2])
            _advance(pvs_cr[frame], y + 1, step_y, border, height, scratch[3])
            if y < 0:
                continue
            if y == 0 or (border + y) % step_y == 0:
                line = (border + y) // step_y
                a, b = src_cb[frame, line, border:], src_cr[frame, line, border:]
                c, d = pvs_cb[frame, line, border:], pvs_cr[frame, line, border:]
                for x in range(width):
                    squared = max(_saturation_squared(a[x], b[x]), _saturation_squared(c[x], d[x]))
                    masking[x] = f32(80) + f32(1.6) * np.sqrt(f32(squared))
            total = f32(0)
            for x in range(width):
                both = _chroma_change(src_u, pvs_u, x, masking[x]) + _chroma_change(src_v, pvs_v, x, masking[x])
                total += both * weights[x]
            means[frame] += total * row_weights[y]


@jit
def _motion(
    src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int, omitted: Array, introduced: Array
) -> None:
    for frame in range(src.shape[0]):
        src_last, pvs_last = (src[frame - 1], pvs[frame - 1]) if frame else (src_before[0], pvs_before[0])
        for y in range(border, src.shape[1] - border):
            s, p = src[frame, y, border:], pvs[frame, y, border:]
            s_last, p_last = src_last[y, border:], pvs_last[y, border:]
            lost, gained = i32(0), f32(0)
            for x in range(s.size - border):
                src_motion = np.uint8(max(s[x], s_last[x]) - min(s[x], s_last[x]))
                pvs_motion = np.uint8(max(p[x], p_last[x]) - min(p[x], p_last[x]))
                common = min(src_motion, pvs_motion)
                lost = i32(lost + np.uint8(src_motion - common))
                added = f32(i32(np.uint8(pvs_motion - common)))
                square = added * added
                gained += square * square * added
            omitted[frame] += lost
            introduced[frame] += gained
