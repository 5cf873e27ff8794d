"""Per-frame features that several meters take. Each is worked out once for a batch, and stays on the backend."""

from collections.abc import Callable

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.measures import difference
from framegauge_gpu.reference.vmaf import adm, lowpass, motion, vif

USUAL_GAIN, NO_GAIN = 100.0, 1.0
"""The gain limits of VMAF's usual forms, and of NEG, which gives no credit for more than the SRC's contrast."""


def squared_error(batch: Batch, plane: int) -> Array:
    src, pvs = batch.src, batch.pvs
    return pvs.shared(
        ("squared error", plane), lambda: pvs.backend.run(difference.squared_error, src.plane(plane), pvs.plane(plane))
    )


class SharedAdm:
    """ADM in one form. One call of the kernel serves all the forms that a context's meters ask for."""

    def __init__(self, context: Context, form: adm.Form) -> None:
        self._key = form._replace(with_added=False)
        self._asked: dict[adm.Form, adm.Form] = context.shared.setdefault(SharedAdm, {})
        if form.with_added or self._key not in self._asked:
            self._asked[self._key] = form

    def cubes(self, batch: Batch) -> Array:
        """For `adm.pooled`."""
        src, pvs, forms = batch.src, batch.pvs, tuple(self._asked.values())
        cubes = pvs.shared(("adm", forms), lambda: pvs.backend.run(adm.detail, src.y, pvs.y, pvs.layout.depth, forms))
        return cubes[:, list(self._asked).index(self._key)]


class SharedVif:
    """VIF at one scale under one gain limit. A call of the kernel serves two of the limits that are asked for."""

    def __init__(self, context: Context, scale: int, gain_limit: float) -> None:
        self._scale = scale
        self._asked: list[float] = context.shared.setdefault((SharedVif, scale), [])
        if gain_limit not in self._asked:
            self._asked.append(gain_limit)
        self._place = self._asked.index(gain_limit)

    def ratios(self, batch: Batch) -> Array:
        scale, second = self._scale, self._place % 2
        (src, depth), (pvs, _) = _luma_at(batch.src, scale), _luma_at(batch.pvs, scale)
        run, limits = batch.pvs.backend.run, tuple(self._asked[self._place - second :][:2])
        both = batch.pvs.shared(("vif", scale, limits), lambda: run(vif.fidelity, src, pvs, depth, scale, limits))
        ratios: Array = both[second]
        return ratios


def rows_before(batch: Batch, stack_of: Callable[[Batch], Array], lag: int = 1) -> Array:
    """For each row of a batch's stack, the one `lag` rows before, which the meter's `history` must cover.

    The first row of all stands in for those before it.
    """
    stack, tails = stack_of(batch), (stack_of(earlier)[-lag:] for earlier in batch.earlier[-lag:])
    rows = [tail[row : row + 1] for tail in tails for row in range(len(tail))] or [stack[:1]]
    stacks = ([rows[0]] * lag + rows)[-lag:][: batch.size] + [stack[:-lag]] * (batch.size > lag)
    before: Array = stacks[0] if len(stacks) == 1 else array_module(stack).concatenate(stacks)
    return before


def src_change(batch: Batch, lag: int = 1) -> Array:
    """VMAF's motion, from `lag` rows before."""
    src = batch.src

    def measure() -> Array:
        before = rows_before(batch, lambda each: each.src.y, lag)
        return src.backend.run(motion.smoothed_change, src.y, before, src.layout.depth)

    return src.shared(("motion", lag), measure)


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
