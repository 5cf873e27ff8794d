"""Tells what was done to a video's fields: deinterlaced, inverse-telecined, or only stripped of their flag."""

import math
from contextlib import closing

import numpy as np

from framegauge.result import Area
from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Layout
from framegauge.video.orientation import Orientation
from framegauge.video.preview import Preview, likeness, resized
from framegauge.video.probe import Video
from framegauge.video.telecine import FILM_RATE, pulldown_order

CLEARLY_CLOSER = 0.7
SAME_PICTURE = 0.95
SAME_RATE = 0.005


def undone_pulldown(src: Video, pvs: Video, rate_ratio: float, threads: int) -> str | None:
    """The field order of a telecined SRC, where the PVS has the rate of its film or as many frames."""
    has_film_rate = math.isclose(rate_ratio, FILM_RATE, rel_tol=SAME_RATE)
    frames, stored = pvs.timing.frames, src.timing.frames
    has_film_length = frames < stored and abs(frames - FILM_RATE * stored) < 2
    if src.pixels.rgb or src.pixels.grey or src.stored_size[1] < 2 or not (has_film_rate or has_film_length):
        return None
    size = src.stored_size
    layout = Layout(*size, chroma_step=src.pixels.chroma_step)
    as_stored = Recipe(layout=layout, orientation=Orientation(), size=size, crop=Area(0, 0, *size), full_range=False)
    with closing(decode(src.opener, DecodeLog(), threads, src.max_frames)) as decoded:
        return pulldown_order(frame.y for frame in convert(decoded, as_stored))


def holds_the_same_fields(interlaced: Preview, area: Area, other: Preview, other_area: Area) -> bool:
    """Whether `other` is clearly closer to the woven frames than to deinterlaced ones.

    An encoder that is not told of the interlacing codes both fields as one picture, and flags it progressive.
    """
    if area.height != other_area.height or not other.samples:
        return False
    table = likeness(interlaced, area, other, other_area)
    # At either end a deinterlacer lacks a neighbour, and blurs even what is still.
    pairs = [
        (int(row.argmax()), luma)
        for row, luma in zip(table, other.samples, strict=True)
        if row.max() > SAME_PICTURE and 0 < row.argmax() < len(row) - 1
    ]
    size, errors = (area.width, area.height), []
    for deinterlaced in (False, True):
        lumas = interlaced.lumas([number for number, _ in pairs], deinterlaced=deinterlaced)
        differences = (
            resized(lumas[n], area, size) - resized(luma, other_area, size).astype(float) for n, luma in pairs
        )
        errors.append(sum(np.square(difference).sum() for difference in differences))
    return bool(errors[0] < CLEARLY_CLOSER * errors[1])
