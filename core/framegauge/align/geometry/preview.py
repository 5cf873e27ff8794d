"""A first look at a video's pictures, for the questions that headers cannot settle."""

import bisect
import functools
import math
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import TypeVar

import av
import numpy as np

from framegauge.align.geometry.bars import active_area, is_blank, line_levels
from framegauge.align.geometry.transform import spans
from framegauge.align.geometry.warp import Picture
from framegauge.align.signatures import Signatures
from framegauge.measure.runs import spread_over
from framegauge.result import Area
from framegauge.samples import Samples
from framegauge.spool import Spool
from framegauge.video.conversion.convert import Recipe, convert
from framegauge.video.files.probe import Video
from framegauge.video.frames import Frame, Layout
from framegauge.video.ignored import Areas
from framegauge.video.pixels import plane_arrays
from framegauge.video.tracks.array_blocks import array_frames
from framegauge.video.tracks.seeking import Seeker
from framegauge_gpu import Array

T = TypeVar("T")

SECONDS = 12
"""A little more than the 10 s by which a PVS may start late."""
MAX_FRAMES = 1500
"""Bounds the opening of a video with a very high frame rate: SECONDS at 120 fps fit."""
MOST_SAMPLES = 14
"""Frames that are kept at full size. It bounds the memory, and thinning to a half still leaves seven."""
MINIATURE = 128
"""Pixels a side: 16 kB a frame, and a crop to a quarter of a side still has 32 lines."""
BLOCK_FRAMES = 128
"""Miniatures that are in memory at once."""
SIGNATURE_SIDE = 48
"""Coding noise and a pixel of misplacement average out at this size, but motion still shows."""


@dataclass
class _Scan:
    in_file: list[int] = field(default_factory=list)
    miniatures: Spool = field(default_factory=Spool)
    """Every frame, small, by number."""
    colourfulness: list[float] = field(default_factory=list)
    samples: dict[int, Array] = field(default_factory=dict)
    """Some frames whole, by number."""
    ended: bool = True
    """Whether it reached the last frame that it could cover."""


@dataclass(frozen=True)
class _Cover:
    """Frames by their numbers in the file."""

    spans: tuple[range, ...]
    sampled: tuple[range, ...] | None = None
    """Where the samples are taken, if not everywhere."""
    pictures: int | None = None
    """It ends once so many frames have had a picture."""


class Preview:
    """Upright 8-bit pictures with their levels as stored (RGB as full range).

    It covers the opening: up to where SECONDS of frames have had a picture, however much black lies before. Its frames
    are numbered from 0, without the blank ones.
    """

    def __init__(
        self,
        video: Video,
        threads: int,
        measured: range | None = None,
        origin: int = 0,
        ignored: Areas = (),
        cover: _Cover | None = None,
    ) -> None:
        self.video = video
        self.whole = Area(0, 0, *video.size)
        self.measured = measured
        """The file's frames that are to be measured, if not all."""
        self.origin = origin
        """The file's frame at which the other video is due to begin. The opening starts there."""
        self.ignored = ignored
        """Where the other video may show anything."""
        self.threads = threads
        self._opening = min(self._frames_in(SECONDS), MAX_FRAMES)
        self._stored = max(video.timing.frames, 1)
        self._cover = cover or _Cover((range(origin, self._stored),), pictures=self._opening)
        self._others: dict[_Cover, Preview] = {}
        rgb, linear = video.pixels.rgb, "linear" if video.samples.transfer == "linear" else None
        layout = Layout(*video.size, chroma_step=video.pixels.chroma_step, full_range=rgb)
        as_stored = Samples(range="full" if rgb else "limited", transfer=linear, alpha=video.samples.alpha)
        self._recipe = Recipe.of(video, layout, as_stored)

    def covering(self, ranges: Sequence[range], sampled: Sequence[range] | None = None) -> "Preview":
        """The preview of these frames of the file, with its samples taken from `sampled`."""
        return self._other(_Cover(tuple(ranges), None if sampled is None else tuple(sampled)))

    def from_frame(self, first: int, seconds: float) -> "Preview":
        """Like the opening, but from this frame of the file and for so long."""
        return self._other(_Cover((range(first, self._stored),), pictures=self._frames_in(seconds)))

    def _other(self, cover: _Cover) -> "Preview":
        scan, everywhere = vars(self).get("_scan"), cover.sampled in (None, (range(self._stored),))
        if scan and scan.ended and everywhere and len(self._numbers(cover)) == self._stored:
            return self
        return self._others.setdefault(
            cover, Preview(self.video, self.threads, cover=cover, origin=self.origin, ignored=self.ignored)
        )

    @functools.cached_property
    def first_luma(self) -> Array:
        """That of a file's very first frame costs no decoding."""
        sought = list(self.lumas_in_file([self.origin])) if self.origin or not self.video.probed_frame else []
        return sought[0] if sought else self.picture(self.video.first_frame).y

    def lumas_in_file(self, in_file: Sequence[int]) -> Iterator[Array]:
        """Of these rising frames of the file. Those of an array stay on its GPU."""
        if (array := self.video.opener.input.array) and array.is_at_hand:
            return (array_frames(array, array.codes(array.array[n : n + 1]), self._recipe).y[0] for n in in_file)
        return (frame.y for _, frame in self._decoded(np.array(in_file, np.int64)))

    def picture(self, frame: av.VideoFrame) -> Frame:
        return next(convert([frame], self._recipe))

    def decoded(self, in_file: Iterable[int]) -> dict[int, av.VideoFrame]:
        """Those of these frames that the file has, as they are stored."""
        wanted = np.array(sorted({number for number in in_file if 0 <= number < self._stored}), np.int64)
        return dict(Seeker(self.video, self._stored, self.threads).frames(wanted))

    @functools.cached_property
    def opening_samples(self) -> list[Array]:
        """Like `samples`, but cheaper: from the first seconds alone, even if those are black."""
        frames = min(self._stored - self.origin, self._opening)
        spaced = range(self.origin, self.origin + frames, math.ceil(frames / MOST_SAMPLES))
        return [luma.copy() for luma in self.lumas_in_file(spaced) if not is_blank(luma)]

    @property
    def frame_count(self) -> int:
        return len(self._scan.in_file)

    def in_file(self, number: int) -> int:
        return self._scan.in_file[number]

    def number_of(self, in_file: int) -> int:
        """Of that frame of the file, or else of the next that it covers, or of its last."""
        return min(bisect.bisect_left(self._scan.in_file, in_file), self.frame_count - 1)

    def colourfulness(self, number: int) -> float:
        return self._scan.colourfulness[number]

    @property
    def samples(self) -> dict[int, Array]:
        """The luma of up to MOST_SAMPLES frames, by number, evenly spaced among those that have a picture."""
        return self._scan.samples

    def some_samples(self, count: int) -> dict[int, Array]:
        """Up to so many of them."""
        return dict(spread(list(self.samples.items()), count))

    @functools.cached_property
    def levels(self) -> list[Array]:
        """The `line_levels` of its samples."""
        return line_levels(self.samples.values())

    @functools.cached_property
    def active_area(self) -> Area:
        """Its picture without black bars."""
        return active_area(self.levels, self.video.size)

    def miniature(self, number: int) -> Picture:
        return Picture(self._scan.miniatures.get(number)[0], self.video.size, self.ignored)

    def miniatures(self, numbers: Sequence[int] | None = None) -> Iterator[Picture]:
        """Those of these frames or of all, in stacks."""
        numbers = range(self.frame_count) if numbers is None else numbers
        for first in range(0, len(numbers), BLOCK_FRAMES):
            stack = [self.miniature(number).pixels for number in numbers[first : first + BLOCK_FRAMES]]
            yield Picture(np.stack(stack), self.video.size, self.ignored)

    def lumas(self, numbers: Collection[int]) -> dict[int, Array]:
        """The luma of these frames, by number. Those that are not at hand cost a decode."""
        at_hand = {number: luma for number, luma in self._scan.samples.items() if number in numbers}
        wanted = {self.in_file(n): n for n in sorted(set(numbers) - set(at_hand)) if 0 <= n < self.frame_count}
        decoded = self._decoded(np.array(list(wanted), np.int64))
        return at_hand | {wanted[in_file]: frame.y.copy() for in_file, frame in decoded}

    def each_luma(self) -> Iterator[Array]:
        """Of every frame that it covers, which costs a decode."""
        return (frame.y for _, frame in self._decoded(np.array(self._scan.in_file, np.int64)))

    @functools.cached_property
    def _scan(self) -> _Scan:
        scan, cover, sampled, stride, first = _Scan(), self._cover, 0, 1, dict[int, Array]()
        with closing(self._decoded(self._numbers(cover))) as decoded:
            for in_file, (luma, cb, cr) in decoded:
                if (number := len(scan.in_file)) == cover.pictures:
                    scan.ended = False
                    break
                miniature = resized(luma, self.whole, (MINIATURE, MINIATURE)).copy()
                if is_blank(miniature, step=1):
                    continue
                scan.in_file.append(in_file)
                scan.miniatures.put(number, [miniature])
                scan.colourfulness.append(float(cb[::16, ::16].std() + cr[::16, ::16].std()))
                first = first or {number: luma.copy()}
                if cover.sampled is None or any(in_file in span for span in cover.sampled):
                    if sampled % stride == 0:
                        scan.samples[number] = luma.copy()
                    if len(scan.samples) > MOST_SAMPLES:
                        scan.samples, stride = dict(list(scan.samples.items())[::2]), 2 * stride
                    sampled += 1
        scan.samples = scan.samples or first
        return scan

    def _frames_in(self, seconds: float) -> int:
        return round(seconds * self.video.timing.assumed_fps) + 1

    def _numbers(self, cover: _Cover) -> Array:
        return np.unique(np.concatenate([np.arange(span.start, min(span.stop, self._stored)) for span in cover.spans]))

    def _decoded(self, in_file: Array) -> Generator[tuple[int, Frame], None, None]:
        return Seeker(self.video, self._stored, self.threads).pictures(self._recipe, in_file)


def spread(items: Sequence[T], count: int) -> list[T]:
    return [items[index] for index in spread_over(len(items), count).tolist()]


def _signatures(miniatures: Picture, area: Area) -> Signatures:
    """Of `area` in each of a stack of miniatures, by the mean of what each of its pixels covers."""
    weights = []
    for span, side in zip(spans(area), miniatures.size, strict=True):
        edges = np.linspace(*span, SIGNATURE_SIDE + 1) * MINIATURE / side
        weights.append(np.diff(np.clip(edges[:, np.newaxis] - np.arange(MINIATURE), 0, 1), axis=0).astype(np.float32))
    return Signatures.of(weights[1] @ miniatures.pixels @ weights[0].T)


def resized(luma: Array, area: Area, size: tuple[int, int]) -> Array:
    part = np.ascontiguousarray(luma[area.y : area.y + area.height, area.x : area.x + area.width])
    frame = av.VideoFrame.from_ndarray(part, format="gray")
    return plane_arrays(frame.reformat(*size, interpolation="BICUBIC", threads=1), 8)[0]


def likeness(src: Preview, src_area: Area, pvs: Preview, pvs_area: Area) -> Array:
    """The correlation of each of the PVS's `samples` (rows) with every frame of the SRC's preview (columns).

    Every frame, because a PVS that starts late shares none with the SRC's own `samples`.
    """
    samples = _signatures(next(pvs.miniatures(list(pvs.samples))), pvs_area)
    return np.hstack([samples.correlations(_signatures(block, src_area)) for block in src.miniatures()])
