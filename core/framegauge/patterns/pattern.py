"""The six patterns by name, with their variants."""

import math
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.patterns import palettes, shapes
from framegauge.video.inputs import parse_size
from framegauge_gpu import Array

GREY_PATTERNS = ("diagonal", "radial", "rings")
COLOUR_PATTERNS = ("colour-rings", "honeycomb", "circles")
PATTERNS = GREY_PATTERNS + COLOUR_PATTERNS


@dataclass(frozen=True)
class Pattern:
    """What to draw. Raises `InputError` for what cannot be drawn."""

    name: str
    size: tuple[int, int] = (512, 512)
    iso_luminance: bool = False
    hues: tuple[float, ...] | None = None
    """In degrees, in place of those of `palettes.HUE_ORDER`."""
    seed: int = 0
    motion: tuple[int, int] = (2, 1)
    """Pixels a frame, right and down."""

    def __post_init__(self) -> None:
        if self.name not in PATTERNS:
            raise InputError(f"unknown pattern {self.name!r}; choose from {', '.join(PATTERNS)}")
        parse_size(self.size)
        if self.grey and (self.iso_luminance or self.hues is not None):
            raise InputError(f"{self.name} is grey; iso-luminance and hues are for {', '.join(COLOUR_PATTERNS)}")
        if self.hues is not None and not (len(self.hues) == 6 and all(map(math.isfinite, self.hues))):
            raise InputError(f"hues are six angles in degrees, for {', '.join(palettes.HUE_ORDER)}")
        if self.seed < 0:
            raise InputError(f"a seed is 0 or more, not {self.seed}")

    @property
    def grey(self) -> bool:
        return self.name in GREY_PATTERNS

    def draw(self, frame: int = 0) -> Array:
        """uint8 pixels: rows × columns of grey, or rows × columns × RGB. Frame 0 is the still pattern."""
        dx, dy = (_to_and_fro(frame * step, side // 4) for step, side in zip(self.motion, self.size, strict=True))
        index, palette = self._indexed(shapes.Canvas(*self.size, dx, dy))
        if self.iso_luminance or self.hues is not None:
            palette = palettes.recoloured(palette, iso_luminance=self.iso_luminance, hues=self.hues)
        return palette.astype(np.uint8).take(index, axis=0, mode="wrap")

    def _indexed(self, canvas: shapes.Canvas) -> tuple[Array, Array]:
        if self.name == "circles":
            return shapes.circles(canvas, self.seed), palettes.random_colours(shapes.CIRCLES, self.seed)
        shape, palette = {
            "diagonal": (shapes.diagonal, palettes.GREYS),
            "radial": (shapes.radial, palettes.GREYS),
            "rings": (shapes.rings, palettes.RING_GREYS),
            "colour-rings": (shapes.rings, palettes.RING_COLOURS),
            "honeycomb": (shapes.honeycomb, palettes.HONEYCOMB_COLOURS),
        }[self.name]
        return shape(canvas), palette


def _to_and_fro(travelled: int, reach: int) -> int:
    """The place after `travelled` pixels from 0, turning back at ±`reach`, so that the pattern stays in view."""
    return reach - abs((travelled + reach) % (4 * reach) - 2 * reach) if reach else 0
