"""Transfer functions and primaries: the conversions that go through linear light."""

import functools
from collections.abc import Callable

import numpy as np

from framegauge_gpu import Array
from framegauge_gpu.reference.measures import itp

_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_D65 = (0.3127, 0.3290)
UNADAPTED_P3 = "DCI-P3, unadapted"
"""Its white is left as the colour that it is, as zimg leaves it."""
CHROMATICITIES = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    "bt470bg": ((0.640, 0.330), (0.290, 0.600), (0.150, 0.060), _D65),
    "smpte170m": (*_SMPTE_C, _D65),
    "smpte240m": (*_SMPTE_C, _D65),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    **dict.fromkeys(("DCI-P3", UNADAPTED_P3), (*_P3, (0.314, 0.351))),
    "Display P3": (*_P3, _D65),
}
"""x and y of red, green, blue and white (ITU-T H.273, Table 2)."""
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
ICTCP_FROM_LMS = {  # BT.2100 Table 7
    "PQ": np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096,
    "HLG": np.array([[2048, 2048, 0], [3625, -7465, 3840], [9500, -9212, -288]]) / 4096,
}

Curve = Callable[[Array], Array]


def _power(gamma: float) -> tuple[Curve, Curve]:
    return lambda signal: signal**gamma, lambda light: light ** (1 / gamma)


def _with_toe(gamma: float, alpha: float, beta: float, slope: float) -> tuple[Curve, Curve]:
    """A power law that is a straight line below the light `beta` (H.273, Table 3)."""
    return (
        lambda signal: np.where(signal < slope * beta, signal / slope, ((signal + (alpha - 1)) / alpha) ** gamma),
        lambda light: np.where(light < beta, light * slope, alpha * light ** (1 / gamma) - (alpha - 1)),
    )


def _hlg_oetf(scene: Array) -> Array:
    bright = itp.HLG_A * np.log(12 * np.maximum(scene, 1 / 12) - itp.HLG_B) + itp.HLG_C
    signal: Array = np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)
    return signal


_CURVES: dict[str, tuple[Curve, Curve]] = {
    "bt709": _power(2.4),  # as a display shows it: BT.1886
    "bt709-oetf": _with_toe(1 / 0.45, 1.0992968, 0.0180540, 4.5),
    "srgb": _with_toe(2.4, 1.055, 0.0031308, 12.92),
    "gamma22": _power(2.2),
    "gamma28": _power(2.8),
    "PQ": (lambda signal: itp.pq_eotf(np.minimum(signal, 1.5)), itp.pq_inverse_eotf),  # it has a pole short of 2
    "HLG": (itp.hlg_inverse_oetf, _hlg_oetf),
    # With the display's gamma on each of R, G and B in place of luminance, as zimg approximates it.
    "HLG-1.2": (lambda signal: itp.hlg_inverse_oetf(signal) ** 1.2, lambda light: _hlg_oetf(light ** (1 / 1.2))),
}
SDR_CURVES = ("bt709", "bt709-oetf", "srgb", "gamma22")
"""Programs differ in which of these they take SDR video to have, whatever its tag."""


def to_light(signal: Array, transfer: str) -> Array:
    return signal if transfer == "linear" else _CURVES[transfer][0](np.maximum(signal, 0))


def to_signal(light: Array, transfer: str) -> Array:
    """What no display shows is clipped."""
    return _CURVES[transfer][1](light.clip(0, 1))


def are_other_primaries(one: str | None, other: str | None) -> bool:
    """Whether both are known, and one can be converted to the other."""
    return one in CHROMATICITIES and other in CHROMATICITIES and CHROMATICITIES[one] != CHROMATICITIES[other]


def gamut_area(primaries: str) -> float:
    red, green, blue, _ = np.array(CHROMATICITIES[primaries])
    return float(abs(np.linalg.det([green - red, blue - red])) / 2)


@functools.cache
def between_primaries(before: str, after: str) -> Array:
    """For linear R, G and B."""
    adapted = UNADAPTED_P3 not in (before, after)
    matrix: Array = np.linalg.solve(_to_cones(after, adapted), _to_cones(before, adapted))
    return matrix


def _to_cones(primaries: str, adapted: bool) -> Array:
    """Bradford's responses. Where `adapted`, they are relative to those to white, so that white stays white."""
    x, y = np.array(CHROMATICITIES[primaries]).T
    cones = _BRADFORD @ (np.array([x, y, 1 - x - y]) / y)
    matrix: Array = cones[:, :3] * np.linalg.solve(cones[:, :3], cones[:, 3])
    return matrix / cones[:, 3:] if adapted else matrix
