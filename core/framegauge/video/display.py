"""Where the SRC's picture lies on the screen that `display` names."""

import math
from dataclasses import dataclass

from framegauge.result import Area
from framegauge.video.conversion.convert import scaled_area
from framegauge.video.files.probe import Video

SAME_SHAPE = 0.01
"""A picture this near the screen's shape, as 854x480 is to 16:9, fills it."""


@dataclass(frozen=True)
class Screen:
    """The whole upright SRC, as stored and as measured."""

    stored: tuple[int, int]
    shown: tuple[int, int]

    @classmethod
    def of(cls, src: Video, display: tuple[int, int] | None) -> "Screen":
        """As large as fits, in its own shape and with square pixels. The screen's bars are left out."""
        if display is None:
            return cls(src.size, src.size)
        (width, height), shape = display, src.shape
        if abs(math.log(shape * height / width)) <= SAME_SHAPE:
            return cls(src.size, display)
        fitted = (width, _even(width / shape)) if shape > width / height else (_even(height * shape), height)
        return cls(src.size, fitted)

    @property
    def scales(self) -> bool:
        return self.shown != self.stored

    def on_screen(self, area: Area) -> Area:
        return scaled_area(area, self.stored, self.shown)

    def in_src(self, area: Area) -> Area:
        return scaled_area(area, self.shown, self.stored)

    def shift_in_src(self, dx: int, dy: int) -> tuple[int, int]:
        return round(dx * self.stored[0] / self.shown[0]), round(dy * self.stored[1] / self.shown[1])


def _even(length: float) -> int:
    return max(2 * round(length / 2), 2)
