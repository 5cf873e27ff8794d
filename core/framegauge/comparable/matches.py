"""Frames of the SRC and the PVS that show the same picture, for the questions that tags cannot settle."""

from collections.abc import Iterator

import av
import numpy as np

from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.preview import THUMBNAIL, Preview, is_blank, likeness, resized, unit_vector
from framegauge.align.geometry.search_ranges import wider_samples
from framegauge.video.ignored import Areas, counted_in
from framegauge_gpu import Array

SAME_PICTURE = 0.95
MATCHES = 4

Match = tuple[av.VideoFrame, av.VideoFrame]
"""As they were decoded."""


def first_match(src: Preview, pvs: Preview, framing: Framing) -> Iterator[Match]:
    """The first frames, which cost no decoding, if they show the same."""
    if not (src.origin or is_blank(src.first.y) or is_blank(pvs.first.y)) and _alike(
        src.first.y, pvs.first.y, framing, src.ignored
    ):
        yield src.video.first_frame, pvs.video.first_frame


def matching_frames(src: Preview, pvs: Preview, framing: Framing) -> Iterator[Match]:
    """The first frames; then the closest of the openings, and of a wider sample."""
    yield from first_match(src, pvs, framing)
    yield from _closest(src, pvs, framing)
    for sample in wider_samples(src, pvs):
        if sample == (src, pvs):
            return
        if matches := _closest(*sample, framing):
            yield from matches
            return


def _closest(src: Preview, pvs: Preview, framing: Framing) -> list[Match]:
    """The best match in each quarter of the PVS's samples, best first."""
    if not (src.samples and pvs.samples):
        return []
    table = likeness(src, framing.src, pvs, framing.pvs)
    best = table.max(axis=1)
    quarters = np.array_split(np.arange(len(best)), min(MATCHES, len(best)))
    rows = sorted((int(quarter[best[quarter].argmax()]) for quarter in quarters), key=lambda row: -best[row])
    numbers = {pvs.in_file(pvs.sample_numbers[row]): src.in_file(int(table[row].argmax())) for row in rows}
    src_frames, pvs_frames = src.decoded(numbers.values()), pvs.decoded(numbers)
    pairs = ((src_frames[match], pvs_frames[number]) for number, match in numbers.items())
    return [pair for pair in pairs if _alike(src.picture(pair[0]).y, pvs.picture(pair[1]).y, framing, src.ignored)]


def _alike(src: Array, pvs: Array, framing: Framing, ignored: Areas) -> bool:
    src, pvs = (resized(*side, (THUMBNAIL, THUMBNAIL)) for side in ((src, framing.src), (pvs, framing.pvs)))
    counted = counted_in(ignored, framing.src, src.shape)
    return bool(unit_vector(src[counted]) @ unit_vector(pvs[counted]) > SAME_PICTURE)
