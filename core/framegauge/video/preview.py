"""A first look at a video's pictures, for the questions that headers cannot settle."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import av
import numpy as np

from framegauge.result import Area
from framegauge.spool import Spool
from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Frame, Layout
from framegauge.video.pixels import plane_arrays
from framegauge.video.probe import Video
from framegauge.video.warp import Picture
from framegauge_gpu import Array

SECONDS = 12
"""A little more than the 10 s by which a PVS may start late."""
MAX_FRAMES = 1500
MOST_SAMPLES = 14
BLANK_SPREAD = 12
MINIATURE = 128
BLOCK_FRAMES = 128
THUMBNAIL = 48


@dataclass
class _Scan:
    frames: int = 0
    miniatures: Spool = field(default_factory=Spool)
    """Every frame, small, by number."""
    samples: dict[int, Array] = field(default_factory=dict)
    """Some frames whole, by number."""
    ended: bool = True
    """Whether it reached the end of the video."""


class Preview:
    """Upright 8-bit pictures with their levels as stored (RGB as full range).

    It covers the opening: up to where `seconds` of frames have had a picture, however much black lies before.
    """

    def __init__(self, video: Video, threads: int, seconds: float | None = SECONDS) -> None:
        self.video = video
        self.whole = Area(0, 0, *video.size)
        self._threads = threads
        self._pictures = seconds and min(round(seconds * (video.timing.fps or 25)) + 1, MAX_FRAMES)
        rgb = video.pixels.rgb
        self._recipe = Recipe(
            layout=Layout(*video.size, chroma_step=video.pixels.chroma_step, full_range=rgb),
            orientation=video.orientation,
            size=video.size,
            crop=self.whole,
            full_range=rgb,
        )

    @functools.cached_property
    def throughout(self) -> "Preview":
        """The preview of the whole video."""
        scan = vars(self).get("_scan")
        return self if scan and scan.ended else Preview(self.video, self._threads, None)

    @functools.cached_property
    def first(self) -> Frame:
        """The first frame, which costs no decoding."""
        return next(convert([self.video.first_frame], self._recipe))

    @functools.cached_property
    def opening_samples(self) -> list[Array]:
        """Like `samples`, but cheaper: from the first seconds alone, even if those are black."""
        assert self._pictures
        frames = max(min(self.video.timing.frames, self._pictures), 1)
        stride = math.ceil(frames / MOST_SAMPLES)
        with closing(self._decoded(frames, self._recipe)) as decoded:
            return [luma.copy() for luma, _, _ in itertools.islice(decoded, 0, None, stride) if not is_blank(luma)]

    @property
    def frame_count(self) -> int:
        return self._scan.frames

    @property
    def samples(self) -> list[Array]:
        """The luma of up to MOST_SAMPLES frames, evenly spaced among those that have a picture."""
        return list(self._scan.samples.values())

    @property
    def sample_numbers(self) -> list[int]:
        return list(self._scan.samples)

    def miniature(self, number: int) -> Picture:
        return Picture(self._scan.miniatures.get(number)[0], self.video.size)

    def miniatures(self, numbers: Sequence[int] | None = None) -> Iterator[Picture]:
        """Those of these frames or of all, in stacks."""
        numbers = range(self.frame_count) if numbers is None else numbers
        for first in range(0, len(numbers), BLOCK_FRAMES):
            stack = [self.miniature(number).pixels for number in numbers[first : first + BLOCK_FRAMES]]
            yield Picture(np.stack(stack), self.video.size)

    def thumbnails(self, miniatures: Array, area: Area) -> Array:
        """`area` of each of `miniatures`, one to a row, so that the product of two is their correlation."""
        down = _box_weights(area.y, area.height, self.whole.height)
        across = _box_weights(area.x, area.width, self.whole.width)
        return np.array([unit_vector(down @ miniature @ across.T) for miniature in miniatures])

    def frames(self, numbers: Collection[int], *, deinterlaced: bool = False) -> dict[int, Frame]:
        """These frames, by number, which costs a decode."""
        if not numbers:
            return {}
        recipe = dataclasses.replace(self._recipe, deinterlace="send_frame" if deinterlaced else None)
        decoded = self._decoded(max(numbers) + 2, recipe)  # the deinterlacer looks one frame ahead
        return {number: Frame(*map(np.copy, frame)) for number, frame in enumerate(decoded) if number in numbers}

    def lumas(self, numbers: Collection[int], *, deinterlaced: bool = False) -> dict[int, Array]:
        """The luma of these frames, by number. Those that are not at hand cost a decode."""
        at_hand = {} if deinterlaced else {n: luma for n, luma in self._scan.samples.items() if n in numbers}
        decoded = self.frames(set(numbers) - set(at_hand), deinterlaced=deinterlaced)
        return at_hand | {number: frame.y for number, frame in decoded.items()}

    def each_luma(self) -> Iterator[Array]:
        """Of every frame that it covers, which costs a decode."""
        with closing(self._decoded(self.frame_count, self._recipe)) as decoded:
            yield from (frame.y for frame in decoded)

    @functools.cached_property
    def _scan(self) -> _Scan:
        scan, pictures, stride = _Scan(), 0, 1
        with closing(self._decoded(self.video.max_frames, self._recipe)) as decoded:
            for number, (luma, _, _) in enumerate(decoded):
                if pictures == self._pictures:
                    scan.ended = False
                    break
                miniature = resized(luma, self.whole, (MINIATURE, MINIATURE)).copy()
                scan.miniatures.put(number, [miniature])
                scan.frames += 1
                if is_blank(miniature, step=1):
                    continue
                if pictures % stride == 0:
                    scan.samples[number] = luma.copy()
                if len(scan.samples) > MOST_SAMPLES:
                    scan.samples, stride = dict(list(scan.samples.items())[::2]), 2 * stride
                pictures += 1
        return scan

    def _decoded(self, frames: int | None, recipe: Recipe) -> Generator[Frame, None, None]:
        with closing(decode(self.video.opener, DecodeLog(), self._threads, frames)) as decoded:
            yield from convert(decoded, recipe)


def is_blank(luma: Array, step: int = 4) -> bool:
    return bool(np.ptp(luma[::step, ::step]) < BLANK_SPREAD)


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
    """The correlation of each of the PVS's `samples` (rows) with every frame of the SRC's preview (columns).

    Every frame, because a PVS that starts late shares none with the SRC's own `samples`.
    """
    samples = pvs.thumbnails(next(pvs.miniatures(pvs.sample_numbers)).pixels, pvs_area)
    return np.hstack([samples @ src.thumbnails(block.pixels, src_area).T for block in src.miniatures()])


def closest_frames(src: Preview, src_area: Area, pvs: Preview, pvs_area: Area) -> tuple[int, Array]:
    """The number of the SRC frame, and the PVS frame, that are most alike within these areas."""
    table = likeness(src, src_area, pvs, pvs_area)
    row, number = divmod(int(table.argmax()), table.shape[1])
    return number, pvs.samples[row]
