"""The colour difference ΔE ITP of ITU-R BT.2124, on signals of ITU-R BT.2100.

Light is in units of 10,000 cd/m². A picture is its stacks of Y′, Cb and Cr.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array, array_module

# BT.2100 Table 4
M1, M2 = 2610 / 16384, 2523 / 4096 * 128
C1, C2, C3 = 3424 / 4096, 2413 / 4096 * 32, 2392 / 4096 * 32
# BT.2100 Table 5, for a display of 1000 cd/m² with a black of 0
HLG_A = 0.17883277
HLG_B, HLG_C = 1 - 4 * HLG_A, 0.5 - HLG_A * float(np.log(4 * HLG_A))
HLG_PEAK, HLG_GAMMA = 0.1, 1.2
LUMINANCE = (0.2627, 0.6780, 0.0593)
# BT.2100's ICtCp, with CT halved to make T
LMS_FROM_RGB = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
ITP_FROM_LMS = np.array([[2048, 2048, 0], [6610 / 2, -13613 / 2, 7003 / 2], [17933, -17390, -543]]) / 4096
JND_SCALE = 720

# The tuned versions interpolate in tables of the curves, with this many steps in each octave from 2^-OCTAVES to 2.
OCTAVES, STEP_BITS = 64, 10


def pq_eotf(signal: Array) -> Array:
    root = signal ** (1 / M2)
    light: Array = ((root - C1).clip(0) / (C2 - C3 * root)) ** (1 / M1)
    return light


def pq_inverse_eotf(light: Array) -> Array:
    root = light**M1
    signal: Array = ((C1 + C2 * root) / (1 + C3 * root)) ** M2
    return signal


def hlg_inverse_oetf(signal: Array) -> Array:
    xp = array_module(signal)
    scene: Array = xp.where(signal <= 0.5, signal**2 / 3, (xp.exp((signal - HLG_C) / HLG_A) + HLG_B) / 12)
    return scene


def hlg_gain(luminance: Array) -> Array:
    """What the OOTF multiplies scene light of this luminance by."""
    gain: Array = HLG_PEAK * luminance ** (HLG_GAMMA - 1)
    return gain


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
    """Each frame's mean ΔE ITP, for PQ or HLG. A chroma sample serves all of its `step_x` × `step_y` pixels.

    `to_rgb` is 3 × 4, and gives R′, G′ and B′ from (Y′, Cb, Cr, 1) in code values. They are then clipped to 0 and 1.
    """
    src = _itp(src_y, src_cb, src_cr, to_rgb, hlg, step_x, step_y)
    pvs = _itp(pvs_y, pvs_cb, pvs_cr, to_rgb, hlg, step_x, step_y)
    squares: Any = sum((a - b) ** 2 for a, b in zip(src, pvs, strict=True))
    means: Array = (JND_SCALE * squares**0.5).mean(axis=(1, 2))
    return means


def _itp(y: Array, cb: Array, cr: Array, to_rgb: Array, hlg: bool, step_x: int, step_y: int) -> list[Array]:
    _, rows, columns = y.shape
    chroma = (plane.repeat(step_y, axis=1).repeat(step_x, axis=2)[:, :rows, :columns] for plane in (cb, cr))
    signals = [each.clip(0, 1) for each in _product(to_rgb, [y, *chroma, 1])]
    if hlg:
        scene = list(map(hlg_inverse_oetf, signals))
        gain = hlg_gain(*_product([LUMINANCE], scene))
        light = [gain * each for each in scene]
    else:
        light = list(map(pq_eotf, signals))
    return _product(ITP_FROM_LMS, list(map(pq_inverse_eotf, _product(LMS_FROM_RGB, light))))


def _product(matrix: Any, planes: list[Any]) -> list[Any]:
    return [sum(plane * weight for plane, weight in zip(planes, row, strict=True)) for row in matrix]


@functools.cache
def curve_tables(hlg: bool) -> Array:
    """Rows for signal to light, HLG's gain, and light to PQ. A float32's leading bits are its place in them."""
    octave, step = np.divmod(np.arange((OCTAVES + 1) << STEP_BITS), 1 << STEP_BITS)
    points = 2.0 ** (octave - OCTAVES) * (1 + step / (1 << STEP_BITS))
    curves: list[Callable[[Array], Array]] = [hlg_inverse_oetf if hlg else pq_eotf, hlg_gain, pq_inverse_eotf]
    tables = np.array([curve(np.minimum(points, 1.5)) for curve in curves])  # PQ's EOTF has a pole short of 2
    return np.where(tables < 2.0**-OCTAVES, 0, tables).astype(np.float32)  # denormals are slow
