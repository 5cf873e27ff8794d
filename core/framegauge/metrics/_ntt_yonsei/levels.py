"""Maps the PVS's luma onto the SRC's by regression: J.247 A.3 (step 3) and D.2.3.

The tables are those of `sums_by_level`, shaped (frames, 3, 256).
"""

import numpy as np
from numpy.polynomial import Polynomial

from framegauge.align.exhaustive import Sums
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import LEVELS

IDENTITY = np.arange(LEVELS, dtype=np.uint8)
ANOMALY = 4
"""A frame with this many times the usual squared error is not part of an error-free period."""
FLAT_VARIANCE = 4
STEEPEST = 3
"""A steeper or flatter curve is no decoder's doing. It would undo damage: a flat one turns noise into grey."""


def level_curve(tables: Array, degree: int) -> Array:
    """The SRC level, as uint8, for each PVS level. The identity where no plausible curve improves the mean PSNR."""
    counts, sums, _ = tables[error_free(tables)].sum(axis=0)
    seen = np.flatnonzero(counts)
    for order in range(min(degree, len(seen) - 1), 0, -1):
        fit = Polynomial.fit(seen, sums[seen] / counts[seen], order, w=np.sqrt(counts[seen]))
        if all(is_plausible(slope) for slope in fit.deriv()(seen[[0, -1]])):
            curve = as_curve(fit(np.arange(LEVELS)))
            return min(IDENTITY, curve, key=lambda curve: np.log(frame_errors(tables, curve) + 0.5).sum())
    return IDENTITY


def gain_and_offset(sums: Sums, depth: int) -> tuple[float, float]:
    """The line of a global search at `depth` bits, for 8-bit luma."""
    gain = float(sums.gain)
    return (gain, float(sums.offset) / (1 << (depth - 8))) if is_plausible(gain) else (1.0, 0.0)


def as_curve(levels: Array) -> Array:
    curve: Array = np.clip(np.rint(levels), 0, LEVELS - 1).astype(np.uint8)
    return curve


def is_plausible(gain: float) -> bool:
    return 1 / STEEPEST <= gain <= STEEPEST


def frame_errors(tables: Array, curve: Array) -> Array:
    """Each frame's mean squared error once the PVS has been through `curve`."""
    counts, sums, squares = tables.swapaxes(0, 1)
    mapped = curve.astype(np.int64)
    errors: Array = (squares - 2 * mapped * sums + mapped * mapped * counts).sum(axis=1) / counts.sum(axis=1)
    return errors


def error_free(tables: Array) -> Array:
    """The frames without unusual damage. Blank ones do not say what is usual."""
    pixels, total, squares = tables.sum(axis=2).T
    errors, textured = frame_errors(tables, IDENTITY), squares / pixels - (total / pixels) ** 2 > FLAT_VARIANCE
    usual: Array = errors <= ANOMALY * np.median(errors[textured] if textured.any() else errors)
    return usual
