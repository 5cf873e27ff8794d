"""Steps between neighbouring pixels, from which blockiness is made (Punchihewa 2009, §5.1.1)."""

from framegauge_gpu.arrays import Array, array_module


def step_sums(src: Array, pvs: Array, column_is_boundary: Array, row_is_boundary: Array) -> Array:
    """Each frame's numerators of B1 to B4, as int64 shaped (frames, 4).

    Entry i of a uint8 `..._is_boundary` is 1 where a block ends between pixels i and i + 1.
    """
    xp = array_module(src)
    src, pvs = src.astype(xp.int32), pvs.astype(xp.int32)
    across = _sums(xp.diff(src, axis=2), xp.diff(pvs, axis=2), column_is_boundary[None, None, :])
    down = _sums(xp.diff(src, axis=1), xp.diff(pvs, axis=1), row_is_boundary[None, :, None])
    total: Array = across + down
    return total


def _sums(src_step: Array, pvs_step: Array, is_boundary: Array) -> Array:
    xp = array_module(src_step)
    grown = xp.abs(pvs_step) * (xp.abs(pvs_step) > xp.abs(src_step))  # (5.1), (5.4)
    error = xp.abs(pvs_step - src_step)  # (5.9)
    terms = (grown * is_boundary, error * is_boundary, grown, error)
    sums: Array = xp.stack([term.sum(axis=(1, 2), dtype=xp.int64) for term in terms], axis=1)
    return sums
