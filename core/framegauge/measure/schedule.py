"""Which frames a meter is fed, in which order."""

from dataclasses import dataclass

import numpy as np

from framegauge_gpu import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """Row k pairs PVS frame `pvs[k]` with SRC frame `src[k]`, cut to the overlap of a shift.

    `pvs` never falls. `src` may repeat, jump and go back.
    """

    pvs: Array
    src: Array
    dx: int = 0
    dy: int = 0
    advancing: bool = False
    """Whether `src` runs on through a freeze."""
    as_viewed: bool = False
    """Whether each row counts in a percentile, and not each PVS frame."""

    def __len__(self) -> int:
        return len(self.pvs)

    def same_as(self, other: "Schedule") -> bool:
        return (
            (self.dx, self.dy) == (other.dx, other.dy)
            and np.array_equal(self.pvs, other.pvs)
            and np.array_equal(self.src, other.src)
        )

    def per_pvs_frame(self, values: Array, pvs_frames: int) -> Array:
        """The mean of each PVS frame's rows, NaN for a frame with none."""
        known = ~np.isnan(values)
        totals = np.bincount(self.pvs[known], values[known], pvs_frames)
        counts = np.bincount(self.pvs[known], minlength=pvs_frames)
        means: Array = np.divide(totals, counts, out=np.full(pvs_frames, np.nan), where=counts > 0)
        return means
