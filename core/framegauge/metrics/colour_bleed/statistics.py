"""Each region's colour in both videos, and the six measures made from them (Punchihewa 2009, §5.3.2)."""

import math
from dataclasses import dataclass

import numpy as np

from framegauge.measure.hue import LEAST_SATURATION, hue_saturation_luminance, shorter_way
from framegauge.metrics._flat.meter import mean_of_known
from framegauge.video.conversion.matrix import LUMA_WEIGHTS
from framegauge.video.frames import Layout
from framegauge.video.pixels import ycbcr_levels
from framegauge_gpu import Array

# A colour that turned grey could have had any hue. These are the mean error and the spread of a random one.
LOST_HUE_SHIFT = 90.0
LOST_HUE_SPREAD = 180 / math.sqrt(3)


@dataclass(frozen=True)
class RegionColours:
    """Rows of hue, saturation and luminance, with a column for each region."""

    pixels: Array
    src: Array
    shift: Array
    """From `src` to the PVS's mean."""
    variance: Array
    """Of the PVS about its mean."""

    @property
    def has_hue(self) -> Array:
        coloured: Array = self.src[1] >= LEAST_SATURATION
        return coloured

    @property
    def lost_hue(self) -> Array:
        lost: Array = self.has_hue & (self.src[1] + self.shift[1] < LEAST_SATURATION)
        return lost

    def shifts(self) -> tuple[float, float, float]:
        """CHS, CSS and CLS: equations 5.9 to 5.11."""
        hue, saturation, luminance = np.abs(self.shift)
        hue = np.where(self.lost_hue, LOST_HUE_SHIFT, hue)
        return mean_of_known(hue[self.has_hue]), float(saturation.mean()), float(luminance.mean())

    def spreads(self) -> tuple[float, float, float]:
        """CHB, CSB and CLB: equations 5.12 to 5.14."""
        hue, saturation, luminance = self.variance
        hue = np.where(self.lost_hue, LOST_HUE_SPREAD**2, hue)
        return (
            _pooled_spread(hue[self.has_hue], self.pixels[self.has_hue]),
            _pooled_spread(saturation, self.pixels),
            _pooled_spread(luminance, self.pixels),
        )


def region_colours(src: Array, pvs: Array, region: Array, pixels: Array, layout: Layout) -> RegionColours:
    """`src` has the Y, Cb and Cr of each region. `pvs` has those of runs of like `pixels`, each in one `region`."""
    src_colour = _attributes(src, layout)
    total = np.bincount(region, pixels)

    def mean(values: Array) -> Array:
        means: Array = np.bincount(region, values * pixels) / total
        return means

    hue, saturation, luminance = _attributes(pvs, layout) - src_colour[:, region]
    turn = np.radians(hue)
    shift = np.array(
        [np.degrees(np.arctan2(mean(np.sin(turn)), mean(np.cos(turn)))), mean(saturation), mean(luminance)]
    )
    deviations = shorter_way(hue - shift[0][region]), saturation - shift[1][region], luminance - shift[2][region]
    return RegionColours(total, src_colour, shift, np.array([mean(deviation**2) for deviation in deviations]))


def _attributes(codes: Array, layout: Layout) -> Array:
    """The hue, saturation and luminance that a display shows for rows of Y, Cb and Cr."""
    zeros, spans = ycbcr_levels(layout.depth, layout.full_range)
    y, cb, cr = ((codes.T - zeros) / spans).T
    k_red, k_green, k_blue = LUMA_WEIGHTS[layout.matrix]
    red, blue = y + 2 * (1 - k_red) * cr, y + 2 * (1 - k_blue) * cb
    green = (y - k_red * red - k_blue * blue) / k_green
    return np.array(hue_saturation_luminance(red.clip(0, 1), green.clip(0, 1), blue.clip(0, 1)))


def _pooled_spread(variance: Array, pixels: Array) -> float:
    return math.sqrt(np.average(variance, weights=pixels)) if len(pixels) else math.nan
