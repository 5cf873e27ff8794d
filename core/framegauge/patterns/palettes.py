"""The patterns' colours, as rows of R, G, B from 0 to 255."""

import colorsys
import random
from collections.abc import Sequence

import numpy as np

from framegauge.measure.hue import (
    LEAST_SATURATION,
    YUV_FROM_RGB,
    hue_saturation_luminance,
    shorter_way,
)
from framegauge.video.conversion.matrix import LUMA_WEIGHTS
from framegauge_gpu import Array

MID_GREY = 128
# Table 4.1: black, blue, red, magenta, green, cyan, yellow, white. It misprints magenta as (1, 1, 0).
_BARS = np.array([(0, 0, 0), (0, 0, 1), (1, 0, 0), (1, 0, 1), (0, 1, 0), (0, 1, 1), (1, 1, 0), (1, 1, 1)])
HUE_ORDER = ("magenta", "red", "yellow", "green", "cyan", "blue")
_BAR_HUES = hue_saturation_luminance(*_BARS[[3, 2, 6, 4, 5, 1]].T)[0] % 360
_LUMA = np.array(LUMA_WEIGHTS["bt601"])

GREYS = np.arange(256)
RING_GREYS = np.array([64, 192])  # equation 4.5
RING_COLOURS = 255 * _BARS
# At half amplitude the bars' colours can take one luma and lose no saturation, as §4.4.4 asks.
HONEYCOMB_COLOURS = 64 + 128 * _BARS[1:]


def random_colours(count: int, seed: int) -> Array:
    """A grey ground, then `count` strong colours."""
    draw = random.Random(f"colours {seed}").random
    colours = [colorsys.hsv_to_rgb(draw(), 0.5 + 0.5 * draw(), 0.6 + 0.4 * draw()) for _ in range(count)]
    return np.vstack([[MID_GREY] * 3, np.rint(255 * np.array(colours))])


def recoloured(palette: Array, *, iso_luminance: bool, hues: Sequence[float] | None) -> Array:
    """`palette` at one luma (§4.4.4), or at other hues (§4.4.5). Saturation is kept as far as RGB has room."""
    luma = np.full(len(palette), float(MID_GREY)) if iso_luminance else palette @ _LUMA
    chroma = _chroma(palette)
    if hues is not None:
        chroma = _chroma(_turned(luma[:, np.newaxis] + chroma, hues))
    below, above = np.maximum(-chroma.min(axis=1), 1e-9), np.maximum(chroma.max(axis=1), 1e-9)
    if not iso_luminance:  # give up luma before saturation
        fit = np.minimum(1, 255 / (below + above))
        luma = np.clip(luma, fit * below, 255 - fit * above)
    fit = np.minimum(1, np.minimum(luma / below, (255 - luma) / above))
    colours: Array = np.rint(luma[:, np.newaxis] + fit[:, np.newaxis] * chroma)
    return colours


def _chroma(colours: Array) -> Array:
    """R − Y, G − Y and B − Y."""
    differences: Array = colours - (colours @ _LUMA)[:, np.newaxis]
    return differences


def _turned(colours: Array, hues: Sequence[float]) -> Array:
    """The bars' six hues go to `hues`, and those between them turn in proportion. Greys stay."""
    _, saturation, luminance = hue_saturation_luminance(*colours.T / 255)
    # Equation 1.1 tints grey a little, so a colour's place among the bars is that of the colour less its grey.
    hue, strength, _ = hue_saturation_luminance(*(colours.T - colours.min(axis=1)) / 255)
    turn = np.interp(hue, _BAR_HUES, shorter_way(np.array(hues) - _BAR_HUES), period=360)
    angle = np.radians(hue + turn)
    yuv = np.array([luminance, saturation * np.cos(angle), saturation * np.sin(angle)])
    turned = 255 * np.linalg.solve(YUV_FROM_RGB, yuv).T
    return np.where(strength[:, np.newaxis] < LEAST_SATURATION, colours, turned)
