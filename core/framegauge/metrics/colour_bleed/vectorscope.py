"""Each source colour's mean hue and saturation over a video, in both videos (Punchihewa 2009, figure 5.16)."""

import numpy as np

from framegauge.measure.hue import LEAST_SATURATION
from framegauge.metrics.colour_bleed.statistics import RegionColours
from framegauge_gpu import Array

SERIES = {
    "src_hue": "Each region's hue in the source, in degrees; null for a grey",
    "src_saturation": "Each region's saturation in the source",
    "pvs_hue": "Each region's mean hue in the processed video; null for a grey",
    "pvs_saturation": "Each region's mean saturation in the processed video",
}


def points_of(colours: RegionColours) -> Array:
    """A row for each region: its source colour, then the sums that `Vectorscope.add` keeps."""
    hue, saturation, _ = colours.src + colours.shift
    sums = np.array([np.ones(len(hue)), np.cos(np.radians(hue)), np.sin(np.radians(hue)), saturation]) * colours.pixels
    return np.vstack([colours.src, sums]).T


class Vectorscope:
    def __init__(self) -> None:
        self._sums: dict[tuple[float, ...], Array] = {}

    def add(self, points: Array) -> None:
        for point in points:
            colour = (point[0] % 360, point[1], point[2])
            self._sums[colour] = self._sums.get(colour, 0) + point[3:]

    def series(self) -> dict[str, Array]:
        """By rising source hue, with the greys last."""
        colours = sorted(self._sums, key=lambda colour: (colour[1] < LEAST_SATURATION, colour))
        src_hue, src_saturation, _ = np.array(colours).T
        pixels, cos, sin, saturation = np.array([self._sums[colour] for colour in colours]).T
        pvs_hue, pvs_saturation = np.degrees(np.arctan2(sin, cos)) % 360, saturation / pixels
        return {
            "src_hue": np.where(src_saturation < LEAST_SATURATION, np.nan, src_hue),
            "src_saturation": src_saturation,
            "pvs_hue": np.where(pvs_saturation < LEAST_SATURATION, np.nan, pvs_hue),
            "pvs_saturation": pvs_saturation,
        }
