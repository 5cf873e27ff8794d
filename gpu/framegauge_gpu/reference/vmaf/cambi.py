"""CAMBI, the contrast-aware multiscale banding index of Tandon, Afonso, Sole and Krasula (2021), as VMAF has it.

It looks for flat areas that lie near other flat areas a few 10-bit codes away. All but the contrast values is exact.
"""

from typing import NamedTuple

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant
from framegauge_gpu.reference.measures.itp import pq_eotf

DEPTH = 10
TOP_CODE = 1 << DEPTH
"""Rounding from a greater depth can reach it."""
STEPS = 4
"""A band's edge is a step of 1 to this many codes."""
MASK_SIDE = 7
SCALE_WEIGHTS = (16, 8, 4, 2, 1)
EOTFS = ("bt1886", "pq")
BLACK_CODE, WHITE_CODE = 64, 940
SDR_BLACK, SDR_WHITE, SDR_GAMMA, PQ_PEAK = 0.01, 300.0, 2.4, 10_000.0
VISIBLE_CHANGE = 0.019
"""Of the luminance."""
WIDEST_WINDOW = 255
"""Its counts fit 16 bits."""


class Settings(NamedTuple):
    width: int
    """Of the encode, to which the picture is first reduced. At most the picture's."""
    height: int
    dithered: bool
    """Whether the encode has under 10 bits, so that its dithering is averaged away."""
    halved: bool
    """Whether the finest scale is at half the encode's size."""
    window: int
    """The odd side of the square in which codes are counted, at every scale."""
    darkest: tuple[int, ...]
    """For each step, the first code at which it is visible."""
    brightest: tuple[int, ...]
    """And the last."""

    @property
    def mask_limit(self) -> int:
        """A pixel is in the mask if more than this many around it are flat."""
        blocks = max((self.width // 64) * (self.height // 64), 1)
        return (15 + 3 * (blocks - 1).bit_length()) // 2

    def scale_sizes(self, count: int) -> list[tuple[int, int]]:
        """The width and height of the first scales."""
        return [
            (-(-self.width >> times), -(-self.height >> times)) for times in range(self.halved, self.halved + count)
        ]


def visible_codes(eotf: str, least_luminance: float = 0.0) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """`darkest` and `brightest`, on a display whose light is seen from `least_luminance` cd/m²."""
    light, steps = _luminances(eotf), range(1, STEPS + 1)
    first_lit = int(np.searchsorted(light, least_luminance))
    brightest = []
    for step in steps:
        last = int(np.flatnonzero(light[step:] - light[:-step] > VISIBLE_CHANGE * light[:-step])[-1])
        brightest.append(last if last + step < WHITE_CODE else TOP_CODE - 1)
    return tuple(max(first_lit - step - STEPS + 1, 0) for step in steps), tuple(brightest)


def _luminances(eotf: str) -> Array:
    """Of each code, in cd/m²."""
    signal = ((np.arange(TOP_CODE) - BLACK_CODE) / (WHITE_CODE - BLACK_CODE)).clip(0, 1)
    if eotf == "pq":
        return PQ_PEAK * pq_eotf(signal)
    black, white = (level ** (1 / SDR_GAMMA) for level in (SDR_BLACK, SDR_WHITE))
    light: Array = (black + (white - black) * signal) ** SDR_GAMMA  # BT.1886, Annex 1
    return light


def window_side(width: int, height: int, halved: bool) -> int:
    """About one degree of view."""
    side = 65 * (width + height) // 6000
    return (-(-side // 2) if halved else side) | 1


def banding(luma: Array, depth: int, settings: Settings) -> Array:
    """Each frame's CAMBI, with no cap, as float64."""
    codes = _prepared(luma, depth, settings)
    mask = _mask(codes, settings.mask_limit)
    total = array_module(luma).zeros(len(luma))
    for scale, weight in enumerate(SCALE_WEIGHTS):
        if scale or settings.halved:
            codes, mask = codes[:, ::2, ::2], mask[:, ::2, ::2]
        codes = _mode_filtered(codes)
        total += weight * _mean_of_largest(_contrasts(codes, mask, settings))
    index: Array = total / settings.window**2
    return index


def nearest_samples(length: int, new_length: int) -> Array:
    """Which sample each of the encode's is taken from. The positions add up in float32, as in libvmaf."""
    ratio = np.float32(length / new_length)
    steps = np.full(new_length, ratio)
    steps[0] = ratio / 2 - 0.5
    positions = np.cumsum(steps, dtype=np.float32).astype(np.float64)
    samples: Array = np.floor(positions + 0.5).clip(0, length - 1).astype(np.int32)
    return samples


def pooled_count(pixels: int) -> int:
    """How many of a scale's largest contrast values are averaged."""
    return max(3 * pixels // 5, 1)


def _prepared(luma: Array, depth: int, settings: Settings) -> Array:
    _, rows, columns = luma.shape
    picked = luma[:, constant(luma, nearest_samples, rows, settings.height)]
    picked = picked[:, :, constant(luma, nearest_samples, columns, settings.width)].astype(np.int32)
    codes: Array = array_module(luma).minimum(((picked << DEPTH) + (1 << depth >> 1)) >> depth, TOP_CODE)
    if settings.dithered:
        pairs = codes + _next(codes, axis=2)
        codes = (pairs + _next(pairs, axis=1)) // 4
    return codes


def _next(codes: Array, axis: int) -> Array:
    """Each pixel's lower or right neighbour. The last one is its own."""
    along = codes.swapaxes(0, axis)
    neighbours: Array = array_module(codes).concatenate([along[1:], along[-1:]]).swapaxes(0, axis)
    return neighbours


def _mask(codes: Array, limit: int) -> Array:
    (frames, rows, columns), reach = codes.shape, MASK_SIDE // 2
    flat = array_module(codes).zeros((frames, rows + 2 * reach, columns + 2 * reach), np.uint8)
    flat[:, reach:-reach, reach:-reach] = (codes == _next(codes, axis=1)) & (codes == _next(codes, axis=2))
    down = sum((flat[:, at : at + rows] for at in range(1, MASK_SIDE)), flat[:, :rows])
    mask: Array = sum((down[:, :, at : at + columns] for at in range(1, MASK_SIDE)), down[:, :, :columns]) > limit
    return mask


def _mode_filtered(codes: Array) -> Array:
    """Across and then down. The first and last row go through neither pass."""
    across, filtered = codes.copy(), codes.copy()
    across[:, :, 1:-1] = _mode(codes[:, :, :-2], codes[:, :, 1:-1], codes[:, :, 2:])
    filtered[:, 1:-1] = _mode(across[:, :-2], across[:, 1:-1], across[:, 2:])
    return filtered


def _mode(a: Array, b: Array, c: Array) -> Array:
    """The value that occurs twice or more, or else the smallest."""
    xp = array_module(a)
    mode: Array = xp.where((a == b) | (a == c), a, xp.where(b == c, b, xp.minimum(xp.minimum(a, b), c)))
    return mode


def _contrasts(codes: Array, mask: Array, settings: Settings) -> Array:
    xp, counts = array_module(codes), _counts(codes, mask, settings.window)
    own = counts[STEPS].astype(np.float64)
    contrasts: Array = xp.zeros(codes.shape)
    for step, (darkest, brightest) in enumerate(zip(settings.darkest, settings.brightest, strict=True), 1):
        other = xp.maximum(counts[STEPS - step], counts[STEPS + step])
        visible = mask & (codes >= darkest) & (codes <= brightest)
        contrasts = xp.maximum(contrasts, visible * (step * own * other / xp.maximum(own + other, 1)))
    return contrasts


def _counts(codes: Array, mask: Array, window: int) -> Array:
    """For each difference from −STEPS to STEPS, how many of the mask's pixels in a pixel's window differ so from it.

    Each column has a histogram of the window's rows, which moves down the picture.
    """
    xp, (frames, rows, columns), reach = array_module(codes), codes.shape, window // 2
    bins, width = TOP_CODE + 1 + 2 * STEPS, columns + 2 * reach
    histograms = xp.zeros(frames * bins * width, np.uint8)
    places = (xp.arange(frames)[:, None, None] * bins + codes + STEPS) * width + xp.arange(columns) + reach
    around = xp.arange(-STEPS, STEPS + 1)[:, None, None] * width + xp.arange(-reach, reach + 1)[:, None, None, None]
    counts: Array = xp.zeros((2 * STEPS + 1, frames, rows, columns), np.uint16)
    for y in range(-reach, rows):
        if y > reach:
            histograms[places[:, y - reach - 1]] -= mask[:, y - reach - 1]
        if y + reach < rows:
            histograms[places[:, y + reach]] += mask[:, y + reach]
        if y >= 0:
            counts[:, :, y] = histograms[places[:, y] + around].sum(axis=0, dtype=np.uint16)
    return counts


def _mean_of_largest(contrasts: Array) -> Array:
    values = contrasts.reshape(len(contrasts), -1)
    left_out = values.shape[1] - pooled_count(values.shape[1])
    means: Array = array_module(values).partition(values, left_out, axis=1)[:, left_out:].mean(axis=1)
    return means
