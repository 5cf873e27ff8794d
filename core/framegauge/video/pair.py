"""A SRC and a PVS, with the conversions after which they compare pixel for pixel."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from framegauge.result import Notice
from framegauge.video.display import Screen
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas, covering, in_crop, with_spill
from framegauge.video.tracks.track import Observed, Track


@dataclass(frozen=True)
class Pair:
    """Two tracks whose frames have one layout."""

    src: Track
    pvs: Track
    conversions: list[str]
    planning_warnings: list[Notice]
    screen: Screen
    ignored: Areas
    """In the SRC's own pixels."""
    shift: tuple[int, int]
    """Of the PVS, after both crops and the scaling. The aligner starts from it."""
    shift_is_known: bool
    """Whether the pictures confirmed `shift`, so that the aligner need not search for another."""
    full_range_twin: "Pair | None" = None
    """Where the SRC is RGB or tiled, the same pair as full-range YCbCr 4:4:4."""
    rgb_twin: "Pair | None" = None
    """Where both are RGB, the same pair with its planes as they are."""

    @property
    def twins(self) -> "list[Pair]":
        return [twin for twin in (self.full_range_twin, self.rgb_twin) if twin]

    @property
    def layout(self) -> Layout:
        return self.src.recipe.layout

    @property
    def src_origin(self) -> tuple[int, int]:
        crop = self.screen.on_screen(self.src.recipe.crop)
        return crop.x, crop.y

    @property
    def ignored_in_layout(self) -> Areas:
        on_screen = (covering(area, self.screen.stored, self.screen.shown) for area in self.ignored)
        return in_crop(on_screen, self.screen.on_screen(self.src.recipe.crop))

    @property
    def filled_in_layout(self) -> Areas:
        layout, crops = self.layout, (self.src.recipe.crop, self.pvs.recipe.crop)
        if all((crop.width, crop.height) == (layout.width, layout.height) for crop in crops):
            return self.ignored_in_layout
        pixel = max(1, *(max(layout.width / crop.width, layout.height / crop.height) for crop in crops))
        return tuple(with_spill(area, pixel) for area in self.ignored_in_layout)

    @property
    def warnings(self) -> list[Notice]:
        return [*self.planning_warnings, *self.src.warnings, *self.pvs.warnings]

    def clipped(self, src: slice, pvs: slice) -> "Pair":
        return self._with({"clip": src}, {"clip": pvs})

    def seen_as(self, src: Observed, pvs: Observed) -> "Pair":
        return self._with({"observed": src}, {"observed": pvs})

    def in_layout(self, layout: Layout) -> "Pair":
        return self._with(*({"recipe": dataclasses.replace(it.recipe, layout=layout)} for it in (self.src, self.pvs)))

    def _with(self, src: dict[str, Any], pvs: dict[str, Any]) -> "Pair":
        tracks = dataclasses.replace(self.src, **src), dataclasses.replace(self.pvs, **pvs)
        full_range, rgb = (twin and twin._with(src, pvs) for twin in (self.full_range_twin, self.rgb_twin))
        return dataclasses.replace(self, src=tracks[0], pvs=tracks[1], full_range_twin=full_range, rgb_twin=rgb)
