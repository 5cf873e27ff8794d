"""Decides which part of the PVS shows which part of the SRC.

Sizes and bars suggest a few placements, which are tried on the opening pictures. Where none is exact, the pictures
are registered.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable

import numpy as np

from framegauge.align.geometry.bars import active_area, could_hide_bars, is_blank, line_levels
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
from framegauge.align.geometry.preview import MAX_FRAMES, MOST_SAMPLES, Preview, likeness, resized, spread
from framegauge.align.geometry.registration import FAR, Registration, TransformSearch
from framegauge.align.geometry.search_ranges import wider_samples
from framegauge.align.geometry.small_crop import small_crop
from framegauge.align.signatures import correlation
from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.files.probe import Video
from framegauge.video.ignored import Areas, counted_in
from framegauge_gpu import Array, array_module

_Lumas = Callable[[Preview], Iterable[Array]]

CLEARLY_BETTER = 0.7
"""The share of the likeliest framing's mismatch that another must stay under. Noise alone does not gain so much."""
CONFIRMED_MISMATCH = 0.1
"""A correlation of 0.9, which coding leaves of a picture that is in place, and a wrong crop seldom reaches."""
IN_PLACE = 0.15
"""Pixels, at any edge. Scalers and encoders move a picture by less."""
FEWEST_KEY_FRAMES = 6
"""With so many, they alone show where the bars are, and cost the least to decode."""


def find_framing(src: Preview, pvs: Preview, *, find_bars: bool) -> Framing:
    """Without `find_bars`, pictures of one shape are compared whole, whatever they show."""
    whole = Framing(src.whole, pvs.whole, registered=True)
    if (src.video.is_cut_out or pvs.video.is_cut_out) and same_shape(whole, src, pvs):
        return whole  # what is transparent shows as black, but is no bar, and no sign of a crop
    suggested = _suggested(src, pvs, find_bars)
    if suggested == Framing(src.whole, pvs.whole):
        return suggested
    if suggested and src.samples and pvs.samples:
        found = TransformSearch(src, pvs).near(suggested.transform)
        if found and found.transform.distance(suggested.transform, suggested.pvs) < IN_PLACE:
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
    if measured == picture:
        return 1.0
    if is_blank(first := preview.first_luma) or active_area(line_levels([first]), src.size) != picture:
        keys = src.key_frames.tolist()
        frames = keys if len(keys) >= FEWEST_KEY_FRAMES else range(min(src.timing.frames or 1, MAX_FRAMES))
        lumas = preview.lumas_in_file(spread(frames, MOST_SAMPLES))
        picture = active_area(line_levels(luma for luma in lumas if not is_blank(luma)), src.size)
    return measured.share_of(picture)


def _search(src: Preview, pvs: Preview, suggested: Framing | None) -> Registration | None:
    """For the PVS in the SRC, and then for the SRC in the PVS."""
    if not (src.samples and pvs.samples):
        return None
    found = TransformSearch(src, pvs).anywhere(suggested.transform if suggested else None)
    if found and suggested and found.transform.distance(suggested.transform, suggested.pvs) < FAR:
        return found
    if (crop := small_crop(src, pvs)) and not (found and found.mismatch < CLEARLY_BETTER * crop.mismatch):
        return crop
    if not found and (reverse := TransformSearch(pvs, src).anywhere(None, stretched=False)):
        return Registration(reverse.transform.inverse, [pair[::-1] for pair in reverse.pairs], pvs.whole)
    return found


def _suggested(src: Preview, pvs: Preview, find_bars: bool) -> Framing | None:
    whole = Framing(src.whole, pvs.whole)
    paddings = list(padded(whole))
    if not same_shape(whole, src, pvs):
        return _across_shapes(whole, paddings, src, pvs)
    if paddings:
        return _best([*paddings, *boxed(whole, src, pvs), whole], src, pvs)
    if find_bars and _may_have_bars(src, pvs) and (masked := _bars(src, pvs, lambda it: it.samples.values())):
        if not (best := _best([masked, *boxed(whole, src, pvs)], src, pvs)).crops_as(masked):
            return best
        # The PVS's bars then cover the picture and do not surround it, which is damage.
        within = _bars(src, pvs, lambda it: it.samples.values(), src_only=True)
        return dataclasses.replace(within, confirmed=best.confirmed) if within else whole
    return whole


def _bars(src: Preview, pvs: Preview, lumas: _Lumas, *, src_only: bool = False) -> Framing | None:
    """`one_sided_bars`, with the ignored areas dark in both, so that subtitles in a bar don't make it picture."""

    def darkened(luma: Array) -> Array:
        return np.where(array_module(luma).asarray(counted_in(src.ignored, src.whole, luma.shape)), luma, luma.min())

    levels = (line_levels(map(darkened, side) if src.ignored else side) for side in map(lumas, (src, pvs)))
    return one_sided_bars(Framing(src.whole, pvs.whole), *levels, src_only=src_only)


def _may_have_bars(src: Preview, pvs: Preview) -> bool:
    """From the first frames, so that most comparisons decode nothing more. The aligner notices bars that come later."""
    is_unclear = could_hide_bars(src.first_luma) or could_hide_bars(pvs.first_luma)
    return bool(_bars(src, pvs, lambda it: it.opening_samples if is_unclear else [it.first_luma]))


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
    tables = {framing: likeness(src, framing.src, pvs, framing.pvs) for framing in dict.fromkeys(framings)}
    closest = {framing: divmod(int(table.argmax()), table.shape[1]) for framing, table in tables.items()}
    src_lumas, pvs_lumas = src.lumas([number for _, number in closest.values()]), list(pvs.samples.values())
    mismatches = {
        framing: 1 - correlation_within(framing, src_lumas[number], pvs_lumas[row], src.ignored)
        for framing, (row, number) in closest.items()
    }
    best = min(mismatches, key=lambda framing: mismatches[framing])
    if mismatches[best] >= CLEARLY_BETTER * mismatches[framings[0]]:
        best = framings[0]
    return dataclasses.replace(best, confirmed=mismatches[best] < CONFIRMED_MISMATCH)


def correlation_within(
    framing: Framing, src_luma: Array, pvs_luma: Array, ignored: Areas, size: tuple[int, int] | None = None
) -> float:
    """Of the two areas, at this size or at that of the smaller."""
    size = size or (min(framing.src.width, framing.pvs.width), min(framing.src.height, framing.pvs.height))
    counted = counted_in(ignored, framing.src, size[::-1])
    return correlation(resized(src_luma, framing.src, size)[counted], resized(pvs_luma, framing.pvs, size)[counted])
