"""The colour difference CIEDE2000, with the equations numbered as by Sharma, Wu and Dalal (2005).

Code values become colours as in libvmaf, whatever the tags: limited range, a matrix for analogue BT.709 YUV, and sRGB.
"""

import numpy as np

from framegauge_gpu.arrays import Array, array_module

RED_V, GREEN_U, GREEN_V, BLUE_U = 1.28033, -0.21482, -0.38059, 2.12798
SRGB_KNEE, SRGB_SLOPE, SRGB_OFFSET, SRGB_GAMMA = 10 / 255, 12.92, 0.055, 2.4
WHITE = (0.95047, 1.0, 1.08883)
XYZ_FROM_RGB = (
    (0.4124564390896921, 0.357576077643909, 0.18043748326639894),
    (0.21267285140562248, 0.715152155287818, 0.07217499330655958),
    (0.019333895582329317, 0.119192025881303, 0.9503040785363677),
)
RELATIVE_XYZ = np.array(XYZ_FROM_RGB) / np.array(WHITE)[:, None]
LAB_KNEE, LAB_SLOPE = 216 / 24389, 24389 / 27 / 116
K_L, K_C, K_H = 0.65, 1.0, 4.0
"""The weights that Yang, Ming and Yu (2012) fitted to ratings of pictures."""

Lab = tuple[Array, Array, Array]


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
    """Each frame's mean ΔE00, as float64. A pixel takes the chroma sample that covers it."""
    src, pvs = _lab(src_y, src_cb, src_cr, depth, step_x, step_y), _lab(pvs_y, pvs_cb, pvs_cr, depth, step_x, step_y)
    means: Array = difference(src, pvs, (K_L, K_C, K_H)).mean(axis=(1, 2))
    return means


def _lab(luma: Array, cb: Array, cr: Array, depth: int, step_x: int, step_y: int) -> Lab:
    xp, (_, rows, columns), level = array_module(luma), luma.shape, 1 << (depth - 8)
    y = (luma / level - 16) / 219
    u, v = ((plane.repeat(step_y, 1).repeat(step_x, 2)[:, :rows, :columns] / level - 128) / 224 for plane in (cb, cr))
    red, green, blue = (
        xp.where(c > SRGB_KNEE, (abs(c + SRGB_OFFSET) / (1 + SRGB_OFFSET)) ** SRGB_GAMMA, c / SRGB_SLOPE)
        for c in (y + RED_V * v, y + GREEN_U * u + GREEN_V * v, y + BLUE_U * u)
    )
    xyz = (r * red + g * green + b * blue for r, g, b in RELATIVE_XYZ.tolist())
    fx, fy, fz = (xp.where(t > LAB_KNEE, xp.cbrt(t), LAB_SLOPE * t + 16 / 116) for t in xyz)
    return 116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)


def difference(first: Lab, second: Lab, weights: tuple[float, float, float]) -> Array:
    """ΔE00, under the weights of lightness, chroma and hue."""
    xp, (l1, a1, b1), (l2, a2, b2) = array_module(first[0]), first, second
    stretch = 1.5 - _saturation((xp.hypot(a1, b1) + xp.hypot(a2, b2)) / 2) / 2  # (2) to (4)
    c1, c2 = xp.hypot(stretch * a1, b1), xp.hypot(stretch * a2, b2)  # (6)
    h1, h2 = (xp.degrees(xp.arctan2(b, stretch * a)) % 360 for a, b in ((a1, b1), (a2, b2)))  # (7)
    turn = (h2 - h1 + 180) % 360 - 180  # (10)
    lightness, chroma, hue = (l1 + l2) / 2, (c1 + c2) / 2, (h1 + turn / 2) % 360  # (12) to (14)

    def cos(degrees: Array) -> Array:
        cosine: Array = xp.cos(xp.radians(degrees))
        return cosine

    t = 1 - 0.17 * cos(hue - 30) + 0.24 * cos(2 * hue) + 0.32 * cos(3 * hue + 6) - 0.20 * cos(4 * hue - 63)  # (15)
    rotation = (
        -2 * _saturation(chroma) * xp.sin(xp.radians(60 * xp.exp(-(((hue - 275) / 25) ** 2))))
    )  # (16), (17), (21)
    dl = (l2 - l1) / weights[0] / (1 + 0.015 * (lightness - 50) ** 2 / xp.sqrt(20 + (lightness - 50) ** 2))  # (18)
    dc = (c2 - c1) / weights[1] / (1 + 0.045 * chroma)  # (19)
    dh = 2 * xp.sqrt(c1 * c2) * xp.sin(xp.radians(turn / 2)) / weights[2] / (1 + 0.015 * chroma * t)  # (11), (20)
    delta: Array = xp.sqrt(dl**2 + dc**2 + dh**2 + rotation * dc * dh)  # (22)
    return delta


def _saturation(chroma: Array) -> Array:
    share: Array = array_module(chroma).sqrt(chroma**7 / (chroma**7 + 25.0**7))
    return share
