"""Luminance, hue and saturation as a PAL vectorscope shows them (Punchihewa 2009, §1.1.2)."""

import numpy as np

from framegauge_gpu import Array

# Equation 1.1, with its coefficients as printed.
YUV_FROM_RGB = np.array([[0.30, 0.59, 0.11], [-0.15, -0.29, 0.44], [0.61, -0.52, -0.10]])
# The printed coefficients give white a saturation of 0.01.
LEAST_SATURATION = 0.02


def hue_saturation_luminance(red: Array, green: Array, blue: Array) -> tuple[Array, Array, Array]:
    """Equations 1.1 to 1.3, of components from 0 to 1. Hue is in degrees, from −180 to 180."""
    y, u, v = (r * red + g * green + b * blue for r, g, b in YUV_FROM_RGB)
    return np.degrees(np.arctan2(v, u)), np.sqrt(u * u + v * v), y


def shorter_way(degrees: Array) -> Array:
    """A difference of hues, from −180 to 180."""
    turned: Array = degrees - 360 * np.rint(degrees / 360)
    return turned
