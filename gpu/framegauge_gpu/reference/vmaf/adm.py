"""The detail loss measure of Li, Zhang, Ma and Ngan (2011), which VMAF calls ADM.

The kernel takes uint8 or uint16 stacks of luma whose sides are at least SHORTEST_SIDE.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant
from framegauge_gpu.reference.vmaf.lowpass import levels, mirrored_indexes, rounded

SCALES = 4
SHORTEST_SIDE = 33
LOW = tuple(tap / 32768 for tap in (15826, 27411, 7345, -4240))
HIGH = tuple(tap / 32768 for tap in (-4240, -7345, 27411, -15826))
"""Daubechies' filters of four taps."""
MID_GREY = 128
DOWN_BITS, ACROSS_BITS = 7, 6
"""The binary places that VMAF keeps after each pass of the first scale."""
UNIT = 1 << ACROSS_BITS
"""Tuned versions hold coefficients in steps of the first scale's last bit, so many to a level."""
SQUARE_BITS = (None, 11, 8, 5)
"""The binary places of the square inside the cube of a SRC coefficient, which it rounds up."""
SAME_DIRECTION = math.cos(math.radians(1)) ** 2
MASK_TAP = 1 / 30
"""Of each of a position's eight neighbours. Its own is twice that."""
NOISE_WEIGHT = 1 / 32
KEPT, ADDED, PRESENT = KINDS = range(3)
"""The PVS's detail that is the SRC's, the rest of the PVS's, and the SRC's."""
BANDS = 3

Bands = Sequence[Array]
"""Horizontal, vertical and diagonal detail."""
Weights = tuple[tuple[float, float], ...]
"""Each scale's contrast sensitivity: to horizontal and vertical detail, and to diagonal detail."""

WATSON_WEIGHTS: Weights = (
    (0.017381534, 0.005890687),
    (0.031984814, 0.014299067),
    (0.043372665, 0.024396913),
    (0.045673410, 0.031312735),
)
"""For 1080 lines at three heights: Watson, Yang, Solomon and Villasenor (1997)."""
_AT_3240_PIXELS = ((0.01183, 0.004302), (0.025026, 0.011778), (0.04295, 0.023918), (0.058621, 0.035901))
V1_WEIGHTS: dict[tuple[float, int], Weights] = {
    (3, 1080): _AT_3240_PIXELS,
    (5, 1080): ((0.004212, 0.000984), (0.014809, 0.005852), (0.029642, 0.0146), (0.047464, 0.027574)),
    (1.5, 2160): _AT_3240_PIXELS,
    (3, 2160): ((0.00226, 0.000479), *_AT_3240_PIXELS[:3]),
}
"""Those of VMAF v1, by the viewing distance in heights and the display's lines."""


class Form(NamedTuple):
    """One way to judge the detail. Any number of them share a wavelet transform."""

    gain_limit: float
    """Detail that keeps its direction counts as the SRC's up to so many times the SRC's size."""
    weights: Weights = WATSON_WEIGHTS
    with_added: bool = False
    """Whether to measure the ADDED detail, which is otherwise 0."""


def detail(src: Array, pvs: Array, depth: int, forms: tuple[Form, ...]) -> Array:
    """Sums of the cubes of the visible detail, as float64 of (frames, forms, SCALES, KINDS, BANDS)."""
    xp = array_module(src)
    x, y = levels(src, depth) - MID_GREY, levels(pvs, depth) - MID_GREY
    sums: Array = xp.zeros((len(src), len(forms), SCALES, len(KINDS), BANDS))
    for scale in range(SCALES):
        (x, *original), (y, *processed) = _wavelet(x, scale), _wavelet(y, scale)
        top, left = (margin(side) for side in x.shape[1:])
        for index, form in enumerate(forms):
            for kind, bands in _cubes(original, processed, scale, form).items():
                inside = xp.stack(bands, axis=1)[..., top : x.shape[1] - top, left : x.shape[2] - left]
                sums[:, index, scale, kind] = inside.sum(axis=(2, 3))
    return sums


def pooled(cubes: Array, rows: int, columns: int, noise_weight: float = NOISE_WEIGHT) -> Array:
    """From one form's `detail` on the host, the amount of each kind, as (frames, SCALES, KINDS)."""
    sides = ([band_length(side, scale) for side in (rows, columns)] for scale in range(SCALES))
    positions = [math.prod(side - 2 * margin(side) for side in band) for band in sides]
    floors = np.outer(np.cbrt(noise_weight * np.array(positions)), [kind != ADDED for kind in KINDS])
    amounts: Array = np.cbrt(cubes).sum(axis=-1) + BANDS * floors
    return amounts


def band_length(length: int, scale: int) -> int:
    return -(-length // (2 << scale))


def margin(length: int) -> int:
    """How many positions at each end of a band are left out of the sums."""
    return max(0, (length - 5) // 10)


def _wavelet(planes: Array, scale: int) -> list[Array]:
    """The approximation, then the bands."""
    low, high = (rounded(half, DOWN_BITS) if scale == 0 else half for half in _split_down(planes))
    (approximation, vertical), (horizontal, diagonal) = (_split_down(half.swapaxes(1, 2)) for half in (low, high))
    quarters = (quarter.swapaxes(1, 2) for quarter in (approximation, horizontal, vertical, diagonal))
    return [rounded(quarter, ACROSS_BITS) if scale == 0 else quarter for quarter in quarters]


def _split_down(planes: Array) -> tuple[Array, Array]:
    """HIGH sums to zero, so it is applied to differences, and a flat area gives exactly nothing."""
    rows = planes.shape[1]
    padded = planes[:, constant(planes, mirrored_indexes, rows, 2, True)]
    a, b, c, d = (padded[:, tap + 1 : tap + 1 + rows : 2] for tap in range(4))
    low = LOW[0] * a + LOW[1] * b + LOW[2] * c + LOW[3] * d
    return low, HIGH[0] * (a - b) + HIGH[2] * (c - b) + HIGH[3] * (d - b)


def _cubes(original: Bands, processed: Bands, scale: int, form: Form) -> dict[int, Bands]:
    """Kept and added detail mask each other."""
    xp, (straight, diagonal), bits = array_module(original[0]), form.weights[scale], SQUARE_BITS[scale]
    weights, restored = (straight, straight, diagonal), _restored(original, processed, form.gain_limit)
    kept = [abs(weight * r) for weight, r in zip(weights, restored, strict=True)]
    added = [abs(weight * (t - r)) for weight, t, r in zip(weights, processed, restored, strict=True)]
    squares = (o * o if bits is None else (xp.floor(o * o * 2**bits) + 1) / 2**bits for o in original)
    present = [weight**3 * abs(o) * square for weight, o, square in zip(weights, original, squares, strict=True)]
    cubes = {KEPT: _visible_cubes(kept, added), PRESENT: present}
    return {**cubes, ADDED: _visible_cubes(added, kept)} if form.with_added else cubes


def _visible_cubes(sizes: Bands, masks: Bands) -> Bands:
    threshold = _masking(masks[0] + masks[1] + masks[2])
    return [array_module(threshold).maximum(size - threshold, 0) ** 3 for size in sizes]


def _restored(original: Bands, processed: Bands, gain_limit: float) -> Bands:
    """The part of each PVS coefficient that is the SRC's detail. The rest was added."""
    xp, (oh, ov, _), (th, tv, _) = array_module(original[0]), original, processed
    product = oh * th + ov * tv
    aligned = (product >= 0) & (product * product >= SAME_DIRECTION * (oh * oh + ov * ov) * (th * th + tv * tv))
    limits = [xp.where(aligned, gain_limit * o, o) for o in original]
    return [
        xp.minimum(xp.maximum(t, xp.minimum(limit, 0)), xp.maximum(limit, 0))
        for t, limit in zip(processed, limits, strict=True)
    ]


def _masking(mask: Array) -> Array:
    _, rows, columns = mask.shape
    tall = mask[:, constant(mask, mirrored_indexes, rows, 1, True)]
    down = (tall[:, :-2] + tall[:, 1:-1] + tall[:, 2:])[:, :, constant(mask, mirrored_indexes, columns, 1, True)]
    threshold: Array = MASK_TAP * (down[:, :, :-2] + down[:, :, 1:-1] + down[:, :, 2:] + mask)
    return threshold
