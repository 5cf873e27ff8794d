"""Decides which part of the PVS shows which part of the SRC, by trying the possible placements on the pictures."""

import dataclasses

import numpy as np

from framegauge.errors import InputError
from framegauge.video.bars import DARKEST_PICTURE
from framegauge.video.placements import Framing, boxed, cut_or_stretched, one_sided_bars, padded, same_shape
from framegauge.video.preview import Preview, closest_frames, resized, unit_vector
from framegauge_gpu import Array

CLEARLY_BETTER = 0.7
CONFIRMED_MISMATCH = 0.1
DIM = 48
"""In a frame whose median is under this, as at the start of a fade, bars cannot be told from the picture."""


def find_framing(src: Preview, pvs: Preview, *, find_bars: bool) -> Framing:
    """Without `find_bars`, pictures of one shape are compared whole, whatever they show."""
    whole = Framing(src.whole, pvs.whole)
    paddings = list(padded(whole))
    if not same_shape(whole, src, pvs):
        return _across_shapes(whole, paddings, src, pvs)
    if paddings:
        return _best([*paddings, *boxed(whole, src, pvs), whole], src, pvs)
    if find_bars and _may_have_bars(whole, src, pvs) and (masked := one_sided_bars(whole, src.samples, pvs.samples)):
        return _best([masked, *boxed(whole, src, pvs)], src, pvs)
    return whole


def _may_have_bars(whole: Framing, src: Preview, pvs: Preview) -> bool:
    """From the first frames, so that most comparisons decode nothing more."""
    if one_sided_bars(whole, src.first, pvs.first):
        return True
    return any(_could_hide_bars(luma) for luma in (*src.first[:1], *pvs.first[:1]))


def _could_hide_bars(luma: Array) -> bool:
    black_edges = min(luma[[0, -1]].mean(), luma[:, [0, -1]].mean()) < DARKEST_PICTURE
    return bool(black_edges and np.median(luma[::4, ::4]) < DIM)


def _across_shapes(whole: Framing, paddings: list[Framing], src: Preview, pvs: Preview) -> Framing:
    expected = [*paddings, *boxed(whole, src, pvs)]
    # Nothing in the headers or the borders speaks for a cut or a stretch, so the pictures must.
    unexpected = list(cut_or_stretched(whole))
    best = _best([*expected, *unexpected], src, pvs)
    if best.confirmed or Framing(best.src, best.pvs) in expected:
        return best
    if expected:
        return dataclasses.replace(expected[0], confirmed=False)
    raise InputError(
        f"the SRC is {whole.src.width}x{whole.src.height} and the PVS is {whole.pvs.width}x{whole.pvs.height}, "
        "and no crop or scale explains the difference in shape"
    )


def _best(framings: list[Framing], src: Preview, pvs: Preview) -> Framing:
    """The first framing, unless the pictures clearly favour another."""
    if not (src.samples and pvs.samples):
        return dataclasses.replace(framings[0], confirmed=False)
    closest = {framing: closest_frames(src, framing.src, pvs, framing.pvs) for framing in dict.fromkeys(framings)}
    src_lumas = src.lumas([number for number, _ in closest.values()])
    mismatches = {
        framing: _mismatch(framing, src_lumas[number], pvs_luma) for framing, (number, pvs_luma) in closest.items()
    }
    best = min(mismatches, key=lambda framing: mismatches[framing])
    if mismatches[best] >= CLEARLY_BETTER * mismatches[framings[0]]:
        best = framings[0]
    return dataclasses.replace(best, confirmed=mismatches[best] < CONFIRMED_MISMATCH)


def _mismatch(framing: Framing, src_luma: Array, pvs_luma: Array) -> float:
    """1 − the correlation of the two areas, at the size of the smaller."""
    size = min(framing.src.width, framing.pvs.width), min(framing.src.height, framing.pvs.height)
    src_vector = unit_vector(resized(src_luma, framing.src, size))
    return float(1 - (src_vector * unit_vector(resized(pvs_luma, framing.pvs, size))).sum())
