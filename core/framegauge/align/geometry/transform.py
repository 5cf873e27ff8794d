"""Where each point of the PVS's picture lies in the SRC's."""

from typing import NamedTuple

from framegauge.result import Area

Span = tuple[float, float]

SHIFT_REACH = 16
"""Pixels: one macroblock, by which padding may move a picture."""
LINES_PER_PIXEL_OF_REACH = 40
"""A shift grows when a PVS is scaled up, so frames of more than 640 lines are searched further."""


def shift_reach(lines: int) -> int:
    """How far a picture of this width or height may be shifted and still be found."""
    return min(max(SHIFT_REACH, lines // LINES_PER_PIXEL_OF_REACH), lines // 4) if lines >= 2 * SHIFT_REACH else 0


def spans(area: Area) -> tuple[tuple[int, int], tuple[int, int]]:
    """Where `area` starts and stops, across and down."""
    return (area.x, area.x + area.width), (area.y, area.y + area.height)


class Axis(NamedTuple):
    """SRC = `scale` x PVS + `offset`, in pixels from the edge of the upright pictures."""

    scale: float
    offset: float

    @classmethod
    def between(cls, pvs: Span, src: Span) -> "Axis":
        scale = (src[1] - src[0]) / (pvs[1] - pvs[0])
        return cls(scale, src[0] - scale * pvs[0])

    def __call__(self, position: float) -> float:
        return self.scale * position + self.offset

    @property
    def inverse(self) -> "Axis":
        return Axis(1 / self.scale, -self.offset / self.scale)

    @property
    def pixel(self) -> float:
        """The larger of the two videos' pixels, in the SRC's."""
        return max(self.scale, 1.0)

    def overlap(self, pvs: Span, src: Span) -> Span:
        """The part of the span `pvs` that lies in `src`."""
        return max(pvs[0], self.inverse(src[0])), min(pvs[1], self.inverse(src[1]))


class Transform(NamedTuple):
    x: Axis
    y: Axis

    @classmethod
    def between(cls, pvs: Area, src: Area) -> "Transform":
        return cls(*map(Axis.between, spans(pvs), spans(src)))

    @property
    def inverse(self) -> "Transform":
        return Transform(self.x.inverse, self.y.inverse)

    def distance(self, other: "Transform", pvs: Area) -> float:
        """How far apart the two put any edge of `pvs`, in the larger of the videos' pixels."""
        return max(
            abs(this(edge) - that(edge)) / this.pixel
            for this, that, span in zip(self, other, spans(pvs), strict=True)
            for edge in span
        )
