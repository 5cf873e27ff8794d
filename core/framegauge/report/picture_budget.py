"""Fits a report's pictures into a number of bytes. They stay lossless: what is too large is cropped to a detail."""

import math
from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from framegauge.report.assets import data_url
from framegauge.report.frames import FramePair
from framegauge.report.pictures import Picture, pixels_of, webp
from framegauge.result import Area
from framegauge_gpu import Array

GRID = 16
"""A detail's place and sides are multiples of this."""
LEAST_DETAIL = 256 * 144
WHOLE_SHARE = 2 / 3
"""Of the room that is left, what a further frame may take to be shown whole."""


@dataclass(frozen=True)
class DecodedFrame:
    """A frame of one result."""

    index: int
    src_frame: int | None
    area: Area
    """Of the SRC, which the pair covers."""
    pair: FramePair


@dataclass(frozen=True)
class WipeGroup:
    """Frames that are wiped against each other, and so must show the same detail."""

    moment: Hashable
    """Groups of one moment show the same detail too."""
    frames: Sequence[DecodedFrame]


class PictureBudget:
    def __init__(self, room: int) -> None:
        self.pictures: dict[str, int] = {}
        """The place of each, as a URL. A SRC frame is held once, however many results show it."""
        self.frames: dict[int, dict[int, dict[str, object]]] = {}
        """By a result's index, then by its frame."""
        self._room = room
        self._details: dict[Hashable, Area] = {}

    def fill(self, needed: Sequence[WipeGroup], further: Sequence[WipeGroup]) -> None:
        """The needed ones share the room, and the further ones what they leave."""
        for place, group in enumerate(needed):
            share = len(group.frames) / sum(len(one.frames) for one in needed[place:])
            self._add(group, share, share)
        for place, group in enumerate(further):
            share = 1 / (len(further) - place)
            self._add(group, max(share, WHOLE_SHARE), share)

    def _add(self, group: WipeGroup, whole_share: float, detail_share: float) -> None:
        frames = [one for one in group.frames if one.pair.frame not in self.frames.get(one.index, {})]
        if not frames:
            return
        pixels = [pixels_of(one.pair) for one in frames]
        is_settled, share = group.moment in self._details, whole_share
        detail = self._details.get(group.moment) or _bounding_box([one.area for one in frames])
        while True:
            areas = [_moved_into(detail, one.area) for one in frames]
            urls = list(map(_encoded, frames, pixels, areas))
            cost = sum(map(len, {url for own in urls for url in own.values()} - self.pictures.keys()))
            if cost <= share * self._room or is_settled:
                break
            share = detail_share
            wanted = 0.95 * detail.width * detail.height * share * self._room / cost
            if detail.width * detail.height <= LEAST_DETAIL:
                break
            detail = _most_damaged(frames, max(wanted, LEAST_DETAIL))
        if cost > self._room:
            return
        self._room -= cost
        self._details[group.moment] = detail
        for one, area, own in zip(frames, areas, urls, strict=True):
            self.frames.setdefault(one.index, {})[one.pair.frame] = {
                "frame": one.pair.frame,
                "src_frame": one.src_frame,
                "detail": None if area == one.area else area,
                "pictures": {name: self.pictures.setdefault(url, len(self.pictures)) for name, url in own.items()},
            }


def _encoded(shown: DecodedFrame, pixels: dict[Picture, Array], area: Area) -> dict[Picture, str]:
    left, top = area.x - shown.area.x, area.y - shown.area.y
    crops = [rgb[top : top + area.height, left : left + area.width] for rgb in pixels.values()]
    with ThreadPoolExecutor(len(crops)) as pool:
        return {name: data_url("image/webp", file) for name, file in zip(pixels, pool.map(webp, crops), strict=True)}


def _bounding_box(areas: Sequence[Area]) -> Area:
    x, y = min(area.x for area in areas), min(area.y for area in areas)
    return Area(x, y, max(one.x + one.width for one in areas) - x, max(one.y + one.height for one in areas) - y)


def _moved_into(detail: Area, whole: Area) -> Area:
    width, height = min(detail.width, whole.width), min(detail.height, whole.height)
    x = min(max(detail.x, whole.x), whole.x + whole.width - width)
    return Area(x, min(max(detail.y, whole.y), whole.y + whole.height - height), width, height)


def _most_damaged(frames: Sequence[DecodedFrame], pixels: float) -> Area:
    """The rectangle of at most so many pixels that has the most squared luma error, in the frame that has the most."""
    errors = [_block_errors(one.pair) for one in frames]
    error, area = max(zip(errors, (one.area for one in frames), strict=True), key=lambda own: own[0].sum())
    blocks = int(pixels) // GRID**2
    down = min(max(math.isqrt(blocks * len(error) // error.shape[1]), 1), len(error), blocks)
    across = min(blocks // down, error.shape[1])
    table = np.pad(error.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    sums = table[down:, across:] - table[:-down, across:] - table[down:, :-across] + table[:-down, :-across]
    row, column = divmod(int(sums.argmax()), sums.shape[1])
    return Area(area.x + GRID * column, area.y + GRID * row, GRID * across, GRID * down)


def _block_errors(pair: FramePair) -> Array:
    squares = np.square(pair.pvs.y.astype(np.float32) - (pair.src or pair.pvs).y)
    rows, columns = (np.arange(0, side, GRID) for side in squares.shape)
    return np.add.reduceat(np.add.reduceat(squares, columns, axis=1), rows, dtype=np.float64)
