"""What a regression of the SRC's luma on the PVS's needs: J.247 A.3 (step 3) and D.2.3."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.j247.levels import LEVELS


def sums_by_level(src: Array, pvs: Array) -> Array:
    """For each level of the uint8 PVS: its pixels' count, and Σ SRC and Σ SRC² over them. int64, (frames, 3, 256)."""
    xp = array_module(src)
    frames = len(src)
    bins = (pvs + LEVELS * xp.arange(frames)[:, None, None]).ravel()
    values = src.ravel().astype(xp.float64)
    sums = [xp.bincount(bins, weights=values**power, minlength=LEVELS * frames) for power in range(3)]
    table: Array = xp.stack([xp.rint(part).reshape(frames, LEVELS) for part in sums], axis=1).astype(xp.int64)
    return table
