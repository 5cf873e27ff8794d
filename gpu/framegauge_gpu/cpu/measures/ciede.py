"""CIEDE2000 with no angles: hues are unit vectors, and each power or curve is a polynomial, good to about 1e-7."""

from collections.abc import Callable
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import larger, quotient, root, smaller, spread, where_below
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, aligned_zeros, lane_sum, load, store
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.measures.ciede import (
    BLUE_U,
    GREEN_U,
    GREEN_V,
    K_C,
    K_H,
    K_L,
    LAB_KNEE,
    LAB_SLOPE,
    RED_V,
    RELATIVE_XYZ,
    SRGB_GAMMA,
    SRGB_KNEE,
    SRGB_OFFSET,
    SRGB_SLOPE,
)

Curve = tuple[Any, ...]


def _fitted(curve: Callable[[Array], Array], low: float, high: float, degree: int) -> Curve:
    """The offset and scale that take `low` to −1 and `high` to 1, and then the coefficients, from the highest."""
    fit = np.polynomial.Chebyshev.interpolate(curve, degree, (low, high))
    return tuple(map(np.float32, (*fit.mapparms(), *np.polynomial.chebyshev.cheb2poly(fit.coef)[::-1])))


# Roots are taken first, since they leave a curve that needs far fewer terms. The ranges hold every code's value.
GAMMA = _fitted(lambda root: root ** (2 * SRGB_GAMMA - 4), 0.29, 1.52, 10)
CUBE_ROOT = _fitted(lambda fourth_root: fourth_root ** (4 / 3), 0.3, 1.62, 9)
FARTHEST_FROM_BLUE = 1.1
ROTATION = _fitted(
    lambda versine: -2 * np.sin(np.pi / 3 * np.exp(-((np.degrees(np.arccos(1 - versine)) / 25) ** 2))),
    0,
    FARTHEST_FROM_BLUE,
    19,
)
(COS_30, COS_6, COS_63, COS_275), (SIN_30, SIN_6, SIN_63, SIN_275) = (
    part(np.radians([30, 6, 63, 275])).tolist() for part in (np.cos, np.sin)
)


def mean_difference(
    src_y: Array,
    src_cb: Array,
    src_cr: Array,
    pvs_y: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    depth: int,
    step_x: int,
    step_y: int,
) -> Array:
    frames, rows, columns = src_y.shape
    src, pvs = (tuple(map(readonly, planes)) for planes in ((src_y, src_cb, src_cr), (pvs_y, pvs_cb, pvs_cr)))
    totals = np.zeros(frames)
    _sum_differences(src, pvs, 1 / (1 << (depth - 8)), step_x, step_y, *_workspace(columns), totals)
    means: Array = totals / (rows * columns)
    return means


@per_thread
def _workspace(columns: int) -> tuple[Array, Array]:
    inside = (np.arange(columns // LANES * LANES + LANES) < columns).astype(np.float32)
    return aligned_zeros(6 * len(inside)).reshape(2, 3, -1), inside


@jit
def _sum_differences(
    src: tuple[Array, ...],
    pvs: tuple[Array, ...],
    level: float,
    step_x: int,
    step_y: int,
    lines: Array,
    inside: Array,
    totals: Array,
) -> None:
    for frame in range(src[0].shape[0]):
        for y in range(src[0].shape[1]):
            for side, (luma, cb, cr) in enumerate((src, pvs)):
                _lab_row(luma[frame, y], cb[frame, y // step_y], cr[frame, y // step_y], level, step_x, lines[side])
            total = spread(0)
            for x in range(0, len(inside), LANES):
                total = total + _difference(_three(lines[0], x), _three(lines[1], x)) * load(inside, x)
            totals[frame] += lane_sum(total)


@inlined
def _three(lines: Array, x: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(lines[0], x), load(lines[1], x), load(lines[2], x)


@inlined
def _widen(samples: Array, step: int, line: Array) -> None:
    """What is past the row's end is 0, and not what the last row left."""
    if step == 1:
        for x in range(len(samples)):
            line[x] = samples[x]
    else:
        for x in range(len(samples)):
            line[2 * x] = line[2 * x + 1] = samples[x]
    for x in range(step * len(samples), len(line)):
        line[x] = 0


@called
def _lab_row(luma: Array, cb: Array, cr: Array, level: float, step_x: int, lines: Array) -> None:
    """In short loops, of which the processor can run several turns at once."""
    _widen(luma, 1, lines[0])
    _widen(cb, step_x, lines[1])
    _widen(cr, step_x, lines[2])
    for x in range(0, lines.shape[1], LANES):
        y, u, v = _three(lines, x)
        y, u, v = (y * level - 16) * (1 / 219), (u * level - 128) * (1 / 224), (v * level - 128) * (1 / 224)
        red, green, blue = _light(y + v * RED_V), _light(y + u * GREEN_U + v * GREEN_V), _light(y + u * BLUE_U)
        for row in range(3):
            store(
                lines[row], x, red * RELATIVE_XYZ[row, 0] + green * RELATIVE_XYZ[row, 1] + blue * RELATIVE_XYZ[row, 2]
            )
    for x in range(0, lines.shape[1], LANES):
        fx, fy, fz = _three(lines, x)
        fx, fy, fz = _compressed(fx), _compressed(fy), _compressed(fz)
        store(lines[0], x, fy * 116 - 16)
        store(lines[1], x, (fx - fy) * 500)
        store(lines[2], x, (fy - fz) * 200)


@inlined
def _at(curve: Curve, value: Lanes) -> Lanes:
    x, result = value * curve[1] + curve[0], spread(curve[2])
    for index in range(3, len(curve)):
        result = result * x + curve[index]
    return result


@inlined
def _light(signal: Lanes) -> Lanes:
    base = (signal + SRGB_OFFSET) * (1 / (1 + SRGB_OFFSET))
    return where_below(spread(SRGB_KNEE), signal, base * base * _at(GAMMA, root(base)), signal * (1 / SRGB_SLOPE))


@inlined
def _compressed(light: Lanes) -> Lanes:
    return where_below(spread(LAB_KNEE), light, _at(CUBE_ROOT, root(root(light))), light * LAB_SLOPE + 16 / 116)


@inlined
def _saturation(twice_chroma: Lanes) -> Lanes:
    ratio = twice_chroma * (1 / 50)
    cube = ratio * ratio * ratio
    seventh = cube * cube * ratio
    return root(quotient(seventh, seventh + 1))


@inlined
def _difference(first: tuple[Lanes, Lanes, Lanes], second: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = _saturation(root(a1 * a1 + b1 * b1) + root(a2 * a2 + b2 * b2)) * -0.5 + 1.5
    a1, a2 = a1 * stretch, a2 * stretch
    c1, c2 = root(a1 * a1 + b1 * b1), root(a2 * a2 + b2 * b2)
    cos, sin = a1 * c2 + a2 * c1, b1 * c2 + b2 * c1  # the mean hue halves the angle between the two
    length = larger(root(cos * cos + sin * sin), 1e-8)
    cos, sin = quotient(cos, length), quotient(sin, length)
    da, db, dc, chroma, grey = a2 - a1, b2 - b1, c2 - c1, (c1 + c2) * 0.5, (l1 + l2) * 0.5 - 50
    dh = root(larger(da * da + db * db - dc * dc, 0)) * where_below(a1 * b2, a2 * b1, -1 / K_H, 1 / K_H)
    dh = quotient(dh, chroma * _hue_weight(cos, sin) * 0.015 + 1)
    dc = quotient(dc, chroma * (0.045 * K_C) + K_C)
    spread_of_grey = root(grey * grey + 20)
    dl = quotient((l2 - l1) * spread_of_grey, (spread_of_grey + grey * grey * 0.015) * K_L)
    from_blue = smaller(cos * -COS_275 - sin * SIN_275 + 1, FARTHEST_FROM_BLUE)
    return root(dl * dl + dc * dc + dh * dh + _saturation(c1 + c2) * _at(ROTATION, from_blue) * dc * dh)


@inlined
def _hue_weight(cos: Lanes, sin: Lanes) -> Lanes:
    """T, with the multiples of the hue from products of unit vectors."""
    cos2, sin2 = cos * cos - sin * sin, cos * sin * 2
    cos3, sin3 = cos2 * cos - sin2 * sin, sin2 * cos + cos2 * sin
    cos4, sin4 = cos2 * cos2 - sin2 * sin2, cos2 * sin2 * 2
    first, third, fourth = cos * COS_30 + sin * SIN_30, cos3 * COS_6 - sin3 * SIN_6, cos4 * COS_63 + sin4 * SIN_63
    return first * -0.17 + cos2 * 0.24 + third * 0.32 - fourth * 0.20 + 1
