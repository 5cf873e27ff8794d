"""Tells a video that was deinterlaced from one that has only lost its interlacing flag."""

import numpy as np

from framegauge.result import Area
from framegauge.video.preview import Preview, likeness, resized

CLEARLY_CLOSER = 0.7
SAME_PICTURE = 0.95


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
