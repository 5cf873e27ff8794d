"""Which shifts the J.340 search tries, and on which of the PVS's pixels (6.2, steps 1 and 2)."""

from dataclasses import dataclass

from framegauge.errors import NotApplicableError
from framegauge.measure.meter import Context
from framegauge_gpu.reference.pictures.shifted import Box, Reach

DEFAULT_X, DEFAULT_Y, DEFAULT_T = 1, 1, 8
"""In pixels and frames each way. The cost grows with their product, so they cover only a nearly aligned pair."""

Interval = tuple[int, int | None]
"""A start and a length. No length means to the end."""
ALL: Interval = (0, None)


@dataclass(frozen=True)
class Extent:
    reach: Reach
    delays: range
    box: Box
    """The spatial region of interest."""
    frames: range
    """The temporal region of interest."""

    @classmethod
    def of(
        cls,
        context: Context,
        x: int = DEFAULT_X,
        y: int = DEFAULT_Y,
        t: int = DEFAULT_T,
        *,
        columns: Interval = ALL,
        rows: Interval = ALL,
        frames: Interval = ALL,
    ) -> "Extent":
        """The regions asked for, less what has no SRC pixel under some shift. A small video gets a smaller search."""
        width, height = context.whole_layout.width, context.whole_layout.height
        x, across = _axis("columns", x, columns, width, width)
        y, down = _axis("rows", y, rows, height, height)
        t, during = _axis("frames", t, frames, len(context.src_times), len(context.pvs_times))
        return cls((x, y), range(-t, t + 1), (across.start, down.start, len(across), len(down)), during)

    def ends_at(self, dx: int, dy: int, dt: int) -> bool:
        """Whether a shift is the last that was tried in some direction, so that a better one may lie beyond."""
        return 0 < abs(dx) == self.reach[0] or 0 < abs(dy) == self.reach[1] or 0 < abs(dt) == self.delays[-1]

    def __str__(self) -> str:
        return f"±{self.reach[0]} pixels across, ±{self.reach[1]} down and ±{self.delays[-1]} frames"


def _axis(name: str, reach: int, wanted: Interval, src_length: int, pvs_length: int) -> tuple[int, range]:
    reach = min(reach, (min(src_length, pvs_length) - 1) // 2)
    usable = range(reach, min(pvs_length, src_length - reach))
    start, length = wanted
    region = range(max(start, usable.start), usable.stop if length is None else min(start + length, usable.stop))
    if not region:
        raise NotApplicableError(
            f"the region holds none of {name} {usable[0]} to {usable[-1]}, which the search leaves"
        )
    return reach, region
