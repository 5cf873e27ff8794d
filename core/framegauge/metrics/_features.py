"""Per-frame features that several meters take. Each is worked out once for a batch, and stays on the backend."""

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference import adm, difference, lowpass, motion, vif

USUAL_GAIN, NO_GAIN = adm.GAIN_LIMITS
"""The gain limits of VMAF's usual forms, and of NEG, which gives no credit for more than the SRC's contrast."""


def squared_error(batch: Batch, plane: int) -> Array:
    src, pvs = batch.src, batch.pvs
    return pvs.shared(
        ("squared error", plane), lambda: pvs.backend.run(difference.squared_error, src.plane(plane), pvs.plane(plane))
    )


def detail(batch: Batch, gain_limit: float) -> tuple[Array, Array]:
    """ADM's numerators and denominators, by frame and scale."""
    src, pvs = batch.src, batch.pvs
    *kept, present = pvs.shared("adm", lambda: pvs.backend.run(adm.detail, src.y, pvs.y, pvs.layout.depth))
    return kept[adm.GAIN_LIMITS.index(gain_limit)], present


def fidelity(batch: Batch, scale: int, gain_limit: float) -> Array:
    """VIF at one scale."""
    (src, depth), (pvs, _) = _luma_at(batch.src, scale), _luma_at(batch.pvs, scale)
    return batch.pvs.shared(
        ("vif", scale, gain_limit), lambda: batch.pvs.backend.run(vif.fidelity, src, pvs, depth, scale, gain_limit)
    )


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
