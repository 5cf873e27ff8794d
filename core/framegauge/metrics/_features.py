"""Per-frame features that several meters take. Each is worked out once for a batch, and stays on the backend."""

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference import adm, difference, lowpass, motion, vif

USUAL_GAIN, NO_GAIN = adm.GAIN_LIMITS
"""The gain limits of VMAF's usual forms, and of NEG, which gives no credit for more than the SRC's contrast."""


def squared_error(batch: Batch, plane: int) -> Array:
    src, pvs = batch.src, batch.pvs
    return pvs.shared(
        ("squared error", plane), lambda: pvs.backend.run(difference.squared_error, src.plane(plane), pvs.plane(plane))
    )


class Gains:
    """The features that take a gain limit. One call serves all the limits that a context's meters ask for."""

    def __init__(self, context: Context, *gain_limits: float) -> None:
        self._own = gain_limits
        self._asked: set[float] = context.shared.setdefault(Gains, set())
        self._asked.update(gain_limits)

    def detail(self, batch: Batch) -> tuple[Array, ...]:
        """ADM's numerators under each of the meter's limits, and its denominators, by frame and scale."""
        src, pvs, limits = batch.src, batch.pvs, tuple(self._asked)
        sums = pvs.shared(("adm", limits), lambda: pvs.backend.run(adm.detail, src.y, pvs.y, pvs.layout.depth, limits))
        return *(sums[limits.index(limit)] for limit in self._own), sums[-1]

    def fidelity(self, batch: Batch, scale: int) -> list[Array]:
        """VIF at one scale, under each of the meter's limits. Only the coarsest is wanted under both."""
        (src, depth), (pvs, _) = _luma_at(batch.src, scale), _luma_at(batch.pvs, scale)
        run, limits = batch.pvs.backend.run, tuple(self._asked) if scale == vif.SCALES - 1 else self._own
        ratios = batch.pvs.shared(("vif", scale, limits), lambda: run(vif.fidelity, src, pvs, depth, scale, limits))
        return [ratios[limits.index(limit)] for limit in self._own]


def src_change(batch: Batch) -> Array:
    """VMAF's motion, from the row before. It is 0 for the first row of all. The meter's `history` must be 1 or more."""
    src = batch.src

    def measure() -> Array:
        before = batch.earlier[-1].src.y[-1:] if batch.earlier else src.y[:1]
        if batch.size > 1:
            before = array_module(before).concatenate([before, src.y[:-1]])
        return src.backend.run(motion.smoothed_change, src.y, before, src.layout.depth)

    return src.shared("motion", measure)


def lesser_change(changes: Array) -> Array:
    """VMAF's motion2: the lesser of the changes before and after each frame, which leaves out cuts."""
    lesser: Array = np.minimum(changes, np.append(changes[1:], changes[-1]))
    return lesser


def _luma_at(pictures: Pictures, scale: int) -> tuple[Array, int]:
    """One of VIF's scales, and its depth."""
    if scale == 0:
        return pictures.y, pictures.layout.depth
    run, depth = pictures.backend.run, pictures.layout.depth
    coarser = pictures.shared("vif scales", lambda: run(lowpass.coarser_scales, pictures.y, depth), brief=True)
    return coarser[scale - 1], lowpass.COARSE_DEPTH
