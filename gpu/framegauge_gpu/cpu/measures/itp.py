"""ΔE ITP row by row, with tables in place of the twelve powers that each pixel of a picture would take."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.reference.measures.itp import (
    ITP_FROM_LMS,
    JND_SCALE,
    LMS_FROM_RGB,
    LUMINANCE,
    OCTAVES,
    STEP_BITS,
    curve_tables,
)

Single = np.float32

FRACTION_BITS = 23 - STEP_BITS
"""Of a float32, below those that choose a step of a table."""
FIRST_STEP = (127 - OCTAVES) << STEP_BITS
LEAST, ONE = np.float32(2.0**-OCTAVES), np.float32(1)
TO_LMS, TO_ITP, TO_LUMINANCE = (np.array(matrix, np.float32) for matrix in (LMS_FROM_RGB, ITP_FROM_LMS, [LUMINANCE]))


def delta_e_itp(
    src_y: Array,
    src_cb: Array,
    src_cr: Array,
    pvs_y: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    to_rgb: Array,
    hlg: bool,
    step_x: int,
    step_y: int,
) -> Array:
    frames, rows, columns = src_y.shape
    src, pvs = (tuple(map(readonly, planes)) for planes in ((src_y, src_cb, src_cr), (pvs_y, pvs_cb, pvs_cr)))
    totals, lines = np.zeros(frames), np.empty((7, columns), np.float32)
    curves = curve_tables(hlg)
    _sum_differences(
        src, pvs, to_rgb.astype(np.float32), curves, hlg, step_x // 2, step_y // 2, lines, lines.view(np.uint32), totals
    )
    totals *= JND_SCALE / (rows * columns)
    return totals


@inlined
def _mixed(matrix: Array, row: int, a: Single, b: Single, c: Single) -> Single:
    mix: Single = matrix[row, 0] * a + matrix[row, 1] * b + matrix[row, 2] * c
    return mix


@inlined
def _in_tables(value: Single) -> Single:
    return min(max(value, LEAST), ONE)


@inlined
def _look_up(curve: Array, line: Array, bits: Array) -> None:
    """In place. `bits` is the same line as integers."""
    for x in range(line.size):
        step = np.uint64((bits[x] >> FRACTION_BITS) - FIRST_STEP)
        share = np.float32(np.int32(bits[x] & ((1 << FRACTION_BITS) - 1))) * np.float32(2.0**-FRACTION_BITS)
        line[x] = curve[step] + share * (curve[step + np.uint64(1)] - curve[step])


@called
def _lms_signals(
    y: Array, cb: Array, cr: Array, to_rgb: Array, curves: Array, hlg: bool, shift: int, lines: Array, bits: Array
) -> None:
    """L′, M′ and S′ of a row, into the first three of `lines`. The fourth is scratch."""
    red, green, blue, gain = lines[0], lines[1], lines[2], lines[3]
    for x in range(y.size):
        green[x], blue[x] = cb[x >> shift], cr[x >> shift]
    for x in range(y.size):
        a, b, c = np.float32(y[x]), green[x], blue[x]
        red[x] = _in_tables(_mixed(to_rgb, 0, a, b, c) + to_rgb[0, 3])
        green[x] = _in_tables(_mixed(to_rgb, 1, a, b, c) + to_rgb[1, 3])
        blue[x] = _in_tables(_mixed(to_rgb, 2, a, b, c) + to_rgb[2, 3])
    for line in range(3):
        _look_up(curves[0], lines[line], bits[line])
    if hlg:
        for x in range(y.size):
            gain[x] = _in_tables(_mixed(TO_LUMINANCE, 0, red[x], green[x], blue[x]))
        _look_up(curves[1], gain, bits[3])
    for x in range(y.size):
        a, b, c, scale = red[x], green[x], blue[x], gain[x] if hlg else ONE
        red[x] = _in_tables(scale * _mixed(TO_LMS, 0, a, b, c))
        green[x] = _in_tables(scale * _mixed(TO_LMS, 1, a, b, c))
        blue[x] = _in_tables(scale * _mixed(TO_LMS, 2, a, b, c))
    for line in range(3):
        _look_up(curves[2], lines[line], bits[line])


@jit
def _sum_differences(
    src: tuple[Array, ...],
    pvs: tuple[Array, ...],
    to_rgb: Array,
    curves: Array,
    hlg: bool,
    shift_x: int,
    shift_y: int,
    lines: Array,
    bits: Array,
    totals: Array,
) -> None:
    for frame in range(src[0].shape[0]):
        for y in range(src[0].shape[1]):
            for first, (luma, cb, cr) in ((0, src), (3, pvs)):
                planes = luma[frame, y], cb[frame, y >> shift_y], cr[frame, y >> shift_y]
                _lms_signals(*planes, to_rgb, curves, hlg, shift_x, lines[first:], bits[first:])
            row = 0.0
            for x in range(lines.shape[1]):
                a, b, c = lines[0, x] - lines[3, x], lines[1, x] - lines[4, x], lines[2, x] - lines[5, x]
                i, t, p = _mixed(TO_ITP, 0, a, b, c), _mixed(TO_ITP, 1, a, b, c), _mixed(TO_ITP, 2, a, b, c)
                row += np.sqrt(i * i + t * t + p * p)
            totals[frame] += row
