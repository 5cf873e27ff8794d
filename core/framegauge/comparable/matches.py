"""Frames of the SRC and the PVS that show the same picture, for the questions that tags cannot settle."""

from collections.abc import Iterator

import av
import numpy as np

from framegauge.align.geometry.bars import is_blank
from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.framing import correlation_within
from framegauge.align.geometry.preview import SIGNATURE_SIDE, Preview, likeness
from framegauge.align.geometry.search_ranges import wider_samples

SAME_PICTURE = 0.95
"""The correlation of two thumbnails. A change of range or matrix keeps more, and another shot has far less."""
MATCHES = 4
"""One in each quarter of the samples, since a single frame may have little colour or motion."""

Match = tuple[av.VideoFrame, av.VideoFrame]
"""As they were decoded."""


def first_match(src: Preview, pvs: Preview, framing: Framing) -> Iterator[Match]:
    """The first frames, which cost no decoding, if they show the same."""
    if not src.origin:
        match = src.video.first_frame, pvs.video.first_frame
        if _is_alike(match, src, pvs, framing):
            yield match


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
    numbers = {pvs.in_file(list(pvs.samples)[row]): src.in_file(int(table[row].argmax())) for row in rows}
    src_frames, pvs_frames = src.decoded(numbers.values()), pvs.decoded(numbers)
    pairs = ((src_frames[match], pvs_frames[number]) for number, match in numbers.items())
    return [pair for pair in pairs if _is_alike(pair, src, pvs, framing)]


def _is_alike(match: Match, src: Preview, pvs: Preview, framing: Framing) -> bool:
    lumas = src.picture(match[0]).y, pvs.picture(match[1]).y
    is_lit = not any(map(is_blank, lumas))
    return is_lit and correlation_within(framing, *lumas, src.ignored, (SIGNATURE_SIDE, SIGNATURE_SIDE)) > SAME_PICTURE
