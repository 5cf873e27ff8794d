"""The start of a video, for the questions that headers cannot settle."""

import dataclasses
import functools
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass

import av
import numpy as np

from framegauge.result import Area
from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Layout
from framegauge.video.pixels import plane_arrays
from framegauge.video.probe import Video
from framegauge_gpu import Array

SECONDS = 12
"""A little more than the 10 s by which a PVS may start late."""
MAX_FRAMES = 1500
BLANK_SPREAD = 12
MINIATURE = 128
THUMBNAIL = 48


@dataclass(frozen=True)
class _Opening:
    miniatures: list[Array]
    """Every frame, small."""
    samples: dict[int, Array]
    """Some frames whole, by number."""


class Preview:
    """Upright 8-bit luma with its levels as stored (RGB as full range)."""

    def __init__(self, video: Video, threads: int) -> None:
        self.video = video
        self.whole = Area(0, 0, *video.size)
        self._threads = threads
        rgb = video.pixels.rgb
        self._recipe = Recipe(
            layout=Layout(*video.size, chroma_step=video.pixels.chroma_step, full_range=rgb),
            orientation=video.orientation,
            size=video.size,
            crop=self.whole,
            full_range=rgb,
        )

    @functools.cached_property
    def first(self) -> list[Array]:
        """The first frame, which costs no decoding; or `samples` where that is blank."""
        luma = next(convert([self.video.first_frame], self._recipe)).y
        return self.samples if _is_blank(luma) else [luma]

    @property
    def samples(self) -> list[Array]:
        """About one frame a second, and more than that of a short clip, leaving out blank ones."""
        return list(self._opening.samples.values())

    @property
    def sample_numbers(self) -> list[int]:
        return list(self._opening.samples)

    def thumbnails(self, area: Area) -> Array:
        """`area` of every frame of the opening, one to a row, so that the product of two is their correlation."""
        down = _box_weights(area.y, area.height, self.whole.height)
        across = _box_weights(area.x, area.width, self.whole.width)
        return np.array([unit_vector(down @ miniature @ across.T) for miniature in self._opening.miniatures])

    def lumas(self, numbers: Collection[int], *, deinterlaced: bool = False) -> dict[int, Array]:
        """These frames of the opening, by number. Those that are not at hand cost a decode."""
        found = {} if deinterlaced else dict(self._opening.samples)
        if missing := set(numbers) - set(found):
            recipe = dataclasses.replace(self._recipe, deinterlace="send_frame" if deinterlaced else None)
            decoded = self._decoded(max(missing) + 2, recipe)  # the deinterlacer looks one frame ahead
            found |= {number: luma.copy() for number, luma in enumerate(decoded) if number in missing}
        return found

    @functools.cached_property
    def _opening(self) -> _Opening:
        fps = self.video.timing.fps or 25
        frames = min(self.video.timing.frames, round(SECONDS * fps) + 1, MAX_FRAMES)
        stride = max(1, round(fps if frames > 3 * fps else fps / 4))
        opening = _Opening([], {})
        for number, luma in enumerate(self._decoded(max(frames, 1), self._recipe)):
            opening.miniatures.append(resized(luma, self.whole, (MINIATURE, MINIATURE)).copy())
            if number % stride == 0 and not _is_blank(luma):
                opening.samples[number] = luma.copy()
        return opening

    def _decoded(self, frames: int, recipe: Recipe) -> Iterator[Array]:
        with closing(decode(self.video.opener, DecodeLog(), self._threads, frames)) as decoded:
            yield from (frame.y for frame in convert(decoded, recipe))


def _is_blank(luma: Array) -> bool:
    return bool(np.ptp(luma[::4, ::4]) < BLANK_SPREAD)


def _box_weights(start: int, length: int, extent: int) -> Array:
    """How much of each line of a miniature (columns) lies in each line of a thumbnail of this span (rows)."""
    edges = np.linspace(start, start + length, THUMBNAIL + 1) * MINIATURE / extent
    covered = np.clip(edges[:, np.newaxis] - np.arange(MINIATURE), 0, 1)
    return np.diff(covered, axis=0).astype(np.float32)


def resized(luma: Array, area: Area, size: tuple[int, int]) -> Array:
    part = np.ascontiguousarray(luma[area.y : area.y + area.height, area.x : area.x + area.width])
    frame = av.VideoFrame.from_ndarray(part, format="gray")
    return plane_arrays(frame.reformat(*size, interpolation="BICUBIC", threads=1), 8)[0]


def unit_vector(picture: Array) -> Array:
    """Scaled so that the product of two is their correlation."""
    centred = picture.ravel() - picture.mean()
    vector: Array = centred / max(np.sqrt((centred * centred).sum()), 1e-9)
    return vector


def likeness(src: Preview, src_area: Area, pvs: Preview, pvs_area: Area) -> Array:
    """The correlation of each of the PVS's `samples` (rows) with every frame of the SRC's opening (columns).

    Every frame, because a PVS that starts late shares none with the SRC's own `samples`.
    """
    correlations: Array = pvs.thumbnails(pvs_area)[pvs.sample_numbers] @ src.thumbnails(src_area).T
    return correlations


def closest_frames(src: Preview, src_area: Area, pvs: Preview, pvs_area: Area) -> tuple[int, Array]:
    """The number of the SRC frame, and the PVS frame, that are most alike within these areas."""
    table = likeness(src, src_area, pvs, pvs_area)
    row, number = divmod(int(table.argmax()), table.shape[1])
    return number, pvs.samples[row]
