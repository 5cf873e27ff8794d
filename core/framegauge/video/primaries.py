"""What HDR pictures look like once they are converted to other primaries."""

import numpy as np

from framegauge_gpu import Array
from framegauge_gpu.reference.itp import hlg_inverse_oetf, pq_eotf

_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
CHROMATICITIES = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    "bt470bg": ((0.640, 0.330), (0.290, 0.600), (0.150, 0.060)),
    "smpte170m": _SMPTE_C,
    "smpte240m": _SMPTE_C,
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    "DCI-P3": _P3,
    "Display P3": _P3,
}
"""x and y of red, green and blue (ITU-T H.273, Table 2)."""
D65 = (0.3127, 0.3290)
_SIGNALS = np.linspace(0, 1, 1024)


def _to_xyz(primaries: str) -> Array:
    x, y = np.array([*CHROMATICITIES[primaries], D65]).T
    xyz = np.array([x, y, 1 - x - y]) / y
    matrix: Array = xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])
    return matrix


def in_primaries(rgb: Array, transfer: str, before: str, after: str) -> Array:
    """R′, G′ and B′ (rows) from 0 to 1, in PQ or HLG. White stays white, and what lies outside `after` is clipped."""
    light = (pq_eotf if transfer == "PQ" else hlg_inverse_oetf)(_SIGNALS)
    converted = np.linalg.solve(_to_xyz(after), _to_xyz(before)) @ np.interp(rgb, _SIGNALS, light)
    signals: Array = np.interp(converted, light, _SIGNALS)
    return signals
