"""A few frames of each video, for the questions that headers cannot settle."""

import functools
import itertools
from contextlib import closing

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
BLANK_SPREAD = 12
THUMBNAIL = (48, 48)


class Glimpse:
    """Upright 8-bit luma with its levels as stored (RGB as full range), leaving out blank frames."""

    def __init__(self, video: Video, threads: int) -> None:
        self.video = video
        self._threads = threads
        size, rgb = video.size, video.pixels.rgb
        self._recipe = Recipe(
            layout=Layout(*size, chroma_step=video.pixels.chroma_step, full_range=rgb),
            orientation=video.orientation,
            size=size,
            crop=Area(0, 0, *size),
            full_range=rgb,
        )

    @functools.cached_property
    def first(self) -> list[Array]:
        """The first frame, which costs no decoding; or `spread` where that is blank."""
        luma = next(convert([self.video.first_frame], self._recipe)).y
        return self.spread if _is_blank(luma) else [luma]

    @functools.cached_property
    def spread(self) -> list[Array]:
        """About one frame a second from the start, and more than that of a short clip."""
        video, fps = self.video, self.video.timing.fps or 25
        frames = min(video.timing.frames, round(SECONDS * fps) + 1)
        stride = max(1, round(fps if frames > 3 * fps else fps / 4))
        with closing(decode(video.opener, DecodeLog(), self._threads, max(frames, 1))) as decoded:
            lumas = (frame.y for frame in convert(itertools.islice(decoded, 0, None, stride), self._recipe))
            return [luma.copy() for luma in lumas if not _is_blank(luma)]


def _is_blank(luma: Array) -> bool:
    return bool(np.ptp(luma[::4, ::4]) < BLANK_SPREAD)


def resized(luma: Array, area: Area, size: tuple[int, int]) -> Array:
    part = np.ascontiguousarray(luma[area.y : area.y + area.height, area.x : area.x + area.width])
    frame = av.VideoFrame.from_ndarray(part, format="gray")
    return plane_arrays(frame.reformat(*size, interpolation="BICUBIC", threads=1), 8)[0]


def unit_vector(picture: Array) -> Array:
    """Scaled so that the product of two is their correlation."""
    centred = picture.ravel() - picture.mean()
    vector: Array = centred / max(np.sqrt((centred * centred).sum()), 1e-9)
    return vector


def closest_frames(src: list[Array], src_area: Area, pvs: list[Array], pvs_area: Area) -> tuple[Array, Array]:
    """The SRC frame and the PVS frame that are most alike within these areas."""
    src_vectors = np.array([unit_vector(resized(luma, src_area, THUMBNAIL)) for luma in src])
    pvs_vectors = np.array([unit_vector(resized(luma, pvs_area, THUMBNAIL)) for luma in pvs])
    src_index, pvs_index = divmod(int(np.argmax(src_vectors @ pvs_vectors.T)), len(pvs))
    return src[src_index], pvs[pvs_index]
