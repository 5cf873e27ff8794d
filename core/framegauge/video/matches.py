"""Frames of the SRC and the PVS that show the same picture, for the questions that tags cannot settle."""

from collections.abc import Iterator

import numpy as np

from framegauge.result import Area
from framegauge.video.convert import scaled_area
from framegauge.video.frames import Frame
from framegauge.video.placements import Framing
from framegauge.video.preview import THUMBNAIL, Preview, is_blank, likeness, resized, unit_vector
from framegauge.video.sampling import wider_samples
from framegauge_gpu import Array

SAME_PICTURE = 0.95
MATCHES = 4


def matching_frames(src: Preview, pvs: Preview, framing: Framing) -> Iterator[tuple[Frame, Frame]]:
    """The first frames, which cost no decoding; then the closest of the openings, and of a wider sample."""
    if not (is_blank(src.first.y) or is_blank(pvs.first.y)) and _alike(src.first, pvs.first, framing):
        yield src.first, pvs.first
    yield from _closest(src, pvs, framing)
    for sample in wider_samples(src, pvs):
        if sample == (src, pvs):
            return
        if matches := _closest(*sample, framing):
            yield from matches
            return


def thumbnail(frame: Frame, area: Area) -> Array:
    """Y, Cb and Cr (rows)."""
    size = frame.y.shape[::-1]
    parts = (resized(plane, scaled_area(area, size, plane.shape[::-1]), (THUMBNAIL, THUMBNAIL)) for plane in frame)
    return np.array([part.ravel() for part in parts], float)


def _closest(src: Preview, pvs: Preview, framing: Framing) -> list[tuple[Frame, Frame]]:
    """The best match in each quarter of the PVS's samples, best first."""
    if not (src.samples and pvs.samples):
        return []
    table = likeness(src, framing.src, pvs, framing.pvs)
    best = table.max(axis=1)
    quarters = np.array_split(np.arange(len(best)), min(MATCHES, len(best)))
    rows = sorted((int(quarter[best[quarter].argmax()]) for quarter in quarters), key=lambda row: -best[row])
    numbers = {pvs.sample_numbers[row]: int(table[row].argmax()) for row in rows}
    src_frames, pvs_frames = src.frames(set(numbers.values())), pvs.frames(numbers)
    pairs = ((src_frames[match], pvs_frames[number]) for number, match in numbers.items())
    return [pair for pair in pairs if _alike(*pair, framing)]


def _alike(src: Frame, pvs: Frame, framing: Framing) -> bool:
    src_luma, pvs_luma = (thumbnail(*side)[0] for side in ((src, framing.src), (pvs, framing.pvs)))
    return bool(unit_vector(src_luma) @ unit_vector(pvs_luma) > SAME_PICTURE)
