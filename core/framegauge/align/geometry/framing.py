"""Decides which part of the PVS shows which part of the SRC.

Sizes and bars suggest a few placements, which are tried on the opening pictures. Where none is exact, the pictures
are registered.
"""

import dataclasses
import math

import numpy as np

from framegauge.align.geometry.bars import DARKEST_PICTURE, active_area
from framegauge.align.geometry.candidates import (
    MAX_STRETCH,
    Framing,
    boxed,
    cut_or_stretched,
    distortion,
    one_sided_bars,
    padded,
    same_shape,
)
from framegauge.align.geometry.common_picture import common_picture
from framegauge.align.geometry.preview import (
    MAX_FRAMES,
    MOST_SAMPLES,
    Preview,
    closest_frames,
    is_blank,
    resized,
    spread,
    unit_vector,
)
from framegauge.align.geometry.registration import FAR, Registrar, Registration
from framegauge.align.geometry.search_ranges import wider_samples
from framegauge.align.geometry.small_crop import small_crop
from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.files.probe import Video
from framegauge.video.ignored import Areas, counted_in
from framegauge_gpu import Array

CLEARLY_BETTER = 0.7
CONFIRMED_MISMATCH = 0.1
IN_PLACE = 0.15
"""Pixels, at any edge."""
FEWEST_KEY_FRAMES = 6
"""With so many, they alone show where the bars are, and cost the least to decode."""
DIM = 48
"""In a frame whose median is under this, as at the start of a fade, bars cannot be told from the picture."""


def find_framing(src: Preview, pvs: Preview, *, find_bars: bool) -> Framing:
    """Without `find_bars`, pictures of one shape are compared whole, whatever they show."""
    whole = Framing(src.whole, pvs.whole, registered=True)
    if (src.video.is_cut_out or pvs.video.is_cut_out) and same_shape(whole, src, pvs):
        return whole  # what is transparent shows as black, but is no bar, and no sign of a crop
    suggested = _suggested(src, pvs, find_bars)
    if suggested == Framing(src.whole, pvs.whole):
        return suggested
    if suggested and _is_exact(suggested, src, pvs):
        return dataclasses.replace(suggested, confirmed=True)
    if framing := registered(src, pvs, suggested):
        return framing
    raise InputError(
        f"the SRC is {src.whole.width}x{src.whole.height} and the PVS is {pvs.whole.width}x{pvs.whole.height}, "
        "and no crop or scale explains the difference in shape"
    )


def registered(src: Preview, pvs: Preview, suggested: Framing | None) -> Framing | None:
    """The framing that the pictures show, wherever in the videos they lie; else `suggested`."""
    for sample in wider_samples(src, pvs):
        if not (found := _search(*sample, suggested)):
            continue
        framing = common_picture(found, *sample, suggested)
        if suggested and framing.crops_as(suggested):
            return framing
        if distortion(framing, src, pvs) <= math.log(MAX_STRETCH):
            stretched = not same_shape(framing, src, pvs)
            return dataclasses.replace(framing, stretched=stretched, confirmed=not found.is_warped())
    return suggested and dataclasses.replace(suggested, registered=True)


def framing_notices(framing: Framing, src: Preview, pvs: Preview) -> tuple[Notice, ...]:
    notices, whole = [], Framing(src.whole, pvs.whole)
    if not framing.confirmed and src.samples and pvs.samples:
        message = "the pictures agree poorly within the common area, so the crop or scale may be wrong"
        notices.append(Notice("framing_unsure", message))
    zooms = [plain.scale / axis.scale for plain, axis in zip(whole.transform, framing.transform, strict=True)]
    scaled = (framing.src.width, framing.src.height) != (framing.pvs.width, framing.pvs.height)
    if framing.registered and scaled and max(zooms) > 1 and same_shape(whole, src, pvs):
        message = (
            f"the PVS's picture is zoomed by {zooms[0] - 1:.1%} across and {zooms[1] - 1:.1%} down; it was scaled "
            f"back and measured on the {framing.src.width}x{framing.src.height} of the SRC that it shows"
        )
        notices.append(Notice("zoomed", message))
    elif framing.stretched:
        notices.append(Notice("stretched", "the PVS has another shape than the SRC, and was stretched to fit"))
    if any(framing.fraction):
        dx, dy = np.add(framing.shift, framing.fraction).round(2) + 0.0
        message = (
            f"the PVS's picture is shifted by part of a pixel (dx {dx:.2f}, dy {dy:.2f}); only whole pixels are "
            "undone, so the scores count the rest as error"
        )
        notices.append(Notice("subpixel_shift", message))
    return tuple(notices)


def picture_coverage(measured: Area, src: Video) -> float:
    """The share of the SRC's picture, without its own bars, that lies in `measured`."""
    preview = Preview(src, 1)
    picture = preview.whole
    if measured != picture and (is_blank(first := preview.first.y) or active_area([first], src.size) != picture):
        keys = src.key_frames.tolist()
        frames = keys if len(keys) >= FEWEST_KEY_FRAMES else list(range(min(src.timing.frames or 1, MAX_FRAMES)))
        sample = preview.covering([range(frame, frame + 1) for frame in spread(frames, MOST_SAMPLES)])
        picture = active_area(sample.samples, src.size)
    return measured.share_of(picture)


def _is_exact(framing: Framing, src: Preview, pvs: Preview) -> bool:
    found = Registrar(src, pvs).near(framing.transform) if src.samples and pvs.samples else None
    return bool(found and found.transform.distance(framing.transform, framing.pvs) < IN_PLACE)


def _search(src: Preview, pvs: Preview, suggested: Framing | None) -> Registration | None:
    """For the PVS in the SRC, and then for the SRC in the PVS."""
    if not (src.samples and pvs.samples):
        return None
    found = Registrar(src, pvs).anywhere(suggested.transform if suggested else None)
    if found and suggested and found.transform.distance(suggested.transform, suggested.pvs) < FAR:
        return found
    if (crop := small_crop(src, pvs)) and not (found and found.mismatch < CLEARLY_BETTER * crop.mismatch):
        return crop
    if found:
        return found
    found = Registrar(pvs, src).anywhere(None, stretched=False)
    return found and found.inverse


def _suggested(src: Preview, pvs: Preview, find_bars: bool) -> Framing | None:
    whole = Framing(src.whole, pvs.whole)
    paddings = list(padded(whole))
    if not same_shape(whole, src, pvs):
        return _across_shapes(whole, paddings, src, pvs)
    if paddings:
        return _best([*paddings, *boxed(whole, src, pvs), whole], src, pvs)
    if find_bars and _may_have_bars(src, pvs) and (masked := _bars(src, src.samples, pvs, pvs.samples)):
        if not (best := _best([masked, *boxed(whole, src, pvs)], src, pvs)).crops_as(masked):
            return best
        # The PVS's bars then cover the picture and do not surround it, which is damage.
        within = _bars(src, src.samples, pvs, pvs.samples, src_only=True)
        return dataclasses.replace(within, confirmed=best.confirmed) if within else whole
    return whole


def _bars(
    src: Preview, src_lumas: list[Array], pvs: Preview, pvs_lumas: list[Array], *, src_only: bool = False
) -> Framing | None:
    """`one_sided_bars`, with the ignored areas dark in both, so that subtitles in a bar don't make it picture."""

    def darkened(luma: Array) -> Array:
        return np.where(counted_in(src.ignored, src.whole, luma.shape), luma, luma.min()) if src.ignored else luma

    lumas = ([darkened(luma) for luma in side] for side in (src_lumas, pvs_lumas))
    return one_sided_bars(Framing(src.whole, pvs.whole), *lumas, src_only=src_only)


def _may_have_bars(src: Preview, pvs: Preview) -> bool:
    """From the first frames, so that most comparisons decode nothing more. The aligner notices bars that come later."""
    if _could_hide_bars(src.first.y) or _could_hide_bars(pvs.first.y):
        return bool(_bars(src, src.opening_samples, pvs, pvs.opening_samples))
    return bool(_bars(src, [src.first.y], pvs, [pvs.first.y]))


def _could_hide_bars(luma: Array) -> bool:
    black_edges = min(luma[[0, -1]].mean(), luma[:, [0, -1]].mean()) < DARKEST_PICTURE
    return is_blank(luma) or bool(black_edges and np.median(luma[::4, ::4]) < DIM)


def _across_shapes(whole: Framing, paddings: list[Framing], src: Preview, pvs: Preview) -> Framing | None:
    expected = [*paddings, *boxed(whole, src, pvs)]
    # Nothing in the headers or the borders speaks for a cut or a stretch, so the pictures must.
    unexpected = list(cut_or_stretched(whole))
    best = _best([*expected, *unexpected], src, pvs)
    if best.confirmed or Framing(best.src, best.pvs) in expected:
        return best
    return dataclasses.replace(expected[0], confirmed=False) if expected else None


def _best(framings: list[Framing], src: Preview, pvs: Preview) -> Framing:
    """The first framing, unless the pictures clearly favour another."""
    if not (src.samples and pvs.samples):
        return dataclasses.replace(framings[0], confirmed=False)
    closest = {framing: closest_frames(src, framing.src, pvs, framing.pvs) for framing in dict.fromkeys(framings)}
    src_lumas = src.lumas([number for number, _ in closest.values()])
    mismatches = {
        framing: _mismatch(framing, src_lumas[number], pvs_luma, src.ignored)
        for framing, (number, pvs_luma) in closest.items()
    }
    best = min(mismatches, key=lambda framing: mismatches[framing])
    if mismatches[best] >= CLEARLY_BETTER * mismatches[framings[0]]:
        best = framings[0]
    return dataclasses.replace(best, confirmed=mismatches[best] < CONFIRMED_MISMATCH)


def _mismatch(framing: Framing, src_luma: Array, pvs_luma: Array, ignored: Areas) -> float:
    """1 − the correlation of the two areas, at the size of the smaller."""
    size = min(framing.src.width, framing.pvs.width), min(framing.src.height, framing.pvs.height)
    counted = counted_in(ignored, framing.src, size[::-1])
    src_vector = unit_vector(resized(src_luma, framing.src, size)[counted])
    return float(1 - (src_vector * unit_vector(resized(pvs_luma, framing.pvs, size)[counted])).sum())
