"""Finds from the pictures where the PVS lies in the SRC: scale and offset together, and the frames that show it.

In a pan or a zoom, another SRC frame fits under another transform. So each candidate is judged on the SRC frames
that suit it best, and the one that the files suggest stands unless another is clearly better.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from framegauge.result import Area
from framegauge.video import warp
from framegauge.video.bars import active_area
from framegauge.video.preview import Preview, resized
from framegauge.video.template_search import Scales, TemplateSearch, stretched_scales, usual_scales
from framegauge.video.transform import Transform
from framegauge.video.warp import Grid, NoOverlapError, Picture, PicturePair
from framegauge_gpu import Array

T = TypeVar("T")

COARSE_POINTS, MINIATURE_POINTS, FINE_POINTS = 1500, 6400, 100_000
LONGEST_SIDE = 960
SAMPLES, SEARCHED_SAMPLES, MATCHES_TRIED, FINALISTS = 6, 3, 4, 2
ROUNDS = 6
"""Of choosing frames and fitting to them, in turn."""
RUNNERS_UP = 3
CLEARLY_BETTER = 0.8
ALIKE_FIT = 3.0
"""A sample that fits this many times worse than the best ones shows something else, and is left out."""
SAME_PICTURE, SAME_DETAIL = 0.3, 0.75
"""The most mismatch that a true transform leaves, in miniature and in detail."""
MISMATCH_FLOOR = 0.002


@dataclass(frozen=True)
class Registration:
    transform: Transform
    pairs: list[PicturePair]
    """Frames that show the same moment."""
    area: Area
    """The PVS without its bars."""

    def mismatch(self, transform: Transform) -> float:
        """What `transform` leaves of the difference in detail: 0 for none, and about 1 for unrelated pictures."""
        try:
            mismatches = [warp.mismatch(pair, transform, self.area, FINE_POINTS) for pair in self.pairs]
        except NoOverlapError:
            return 1.0
        return _typical(mismatches)

    @property
    def inverse(self) -> "Registration":
        """With the roles of the videos exchanged."""
        pairs = [(pvs, src) for src, pvs in self.pairs]
        return Registration(self.transform.inverse, pairs, Area(0, 0, *pairs[0][1].size))


class _Candidate(NamedTuple):
    transform: Transform
    frames: dict[int, list[int]]
    """For each PVS sample that fits, the likeliest SRC frames."""
    mismatch: float


class Registrar:
    def __init__(self, src: Preview, pvs: Preview) -> None:
        self._src, self._pvs = src, pvs
        self._area = active_area(pvs.samples, pvs.video.size)
        chosen = _spread(list(zip(pvs.sample_numbers, pvs.samples, strict=True)), SAMPLES)
        self._samples = {number: _picture(luma) for number, luma in chosen}
        self._miniatures = {number: pvs.miniature(number) for number in self._samples}
        pace = (src.video.timing.fps or 25) / (pvs.video.timing.fps or src.video.timing.fps or 25)
        self._expected = {number: min(round(number * pace), src.frame_count - 1) for number in self._samples}

    def near(self, suggested: Transform) -> Registration | None:
        """The best fit that is a few pixels from `suggested`, if the pictures confirm one."""
        return self._best([suggested])

    def anywhere(self, suggested: Transform | None) -> Registration | None:
        """The best fit at any place and scale, if the pictures confirm one."""
        src, pvs = self._src, self._pvs
        search = TemplateSearch(src.miniatures(), src.video.size, list(self._expected.values()))
        usual = usual_scales(src.whole, self._area, pvs.video.pixel_aspect / src.video.pixel_aspect)
        for scales in (usual, stretched_scales(src.whole, self._area)):
            starts = [*self._starts(search, scales, on_time=True)[:1], *self._starts(search, scales)[:FINALISTS]]
            if found := self._best([suggested, *starts] if suggested else starts):
                return found
        return None

    def _starts(self, search: TemplateSearch, scales: Sequence[Scales], on_time: bool = False) -> list[Transform]:
        """Distinct transforms that fit one sample each, best first."""
        fits = []
        for number, sample in _spread(list(self._samples.items()), SEARCHED_SAMPLES):
            frames = [self._expected[number]] if on_time else None
            for match in search.matches(sample, self._area, scales, frames)[:MATCHES_TRIED]:
                pair = self._src.miniature(match.src_frame), self._miniatures[number]
                with suppress(NoOverlapError):
                    transform = warp.refined([pair], match.transform, self._area, COARSE_POINTS)
                    fits.append((warp.mismatch(pair, transform, self._area, MINIATURE_POINTS), transform))
        starts: list[Transform] = []
        for _, transform in sorted(fits):
            if all(transform.distance(start, self._area) > self._area.width / 100 for start in starts):
                starts.append(transform)
        return starts

    def _best(self, starts: Sequence[Transform]) -> Registration | None:
        """The fit from the first of `starts`, unless a later one gives a clearly better."""
        candidates: list[_Candidate] = []
        for start in starts:
            with suppress(NoOverlapError):
                candidates.append(self._converged(start))
        least = min((candidate.mismatch for candidate in candidates), default=1.0)
        candidates = [c for c in candidates if c.mismatch < min(SAME_PICTURE, ALIKE_FIT * least)]
        lumas = self._src.lumas({frame for c in candidates for frames in c.frames.values() for frame in frames})
        pictures = {frame: _picture(luma) for frame, luma in lumas.items()}
        best, to_beat = None, SAME_DETAIL
        for candidate in candidates:
            if best and candidate.transform.distance(best.transform, self._area) < 1:
                continue
            with suppress(NoOverlapError):
                found = self._in_detail(candidate, pictures)
                if (mismatch := found.mismatch(found.transform)) < to_beat:
                    best, to_beat = found, CLEARLY_BETTER * mismatch
        return best

    def _converged(self, transform: Transform) -> _Candidate:
        earlier = None
        for _ in range(ROUNDS):
            frames = self._likeliest_frames(transform)
            pairs = [(self._src.miniature(likeliest[0]), self._miniatures[n]) for n, likeliest in frames.items()]
            if earlier is None:
                transform = warp.refined(pairs, transform, self._area, COARSE_POINTS)
            if earlier == (earlier := [likeliest[0] for likeliest in frames.values()]):
                break
            transform = warp.refined(pairs, transform, self._area, MINIATURE_POINTS)
        mismatches = [warp.mismatch(pair, transform, self._area, MINIATURE_POINTS) for pair in pairs]
        return _Candidate(transform, frames, _typical(mismatches))

    def _likeliest_frames(self, transform: Transform) -> dict[int, list[int]]:
        """By tangent distance: what is left of each SRC frame once the sample, slightly moved, is taken from it."""
        first = self._src.miniature(0), next(iter(self._miniatures.values()))
        grid = Grid.over(first, transform, self._area, MINIATURE_POINTS)
        samples = [grid.of_pvs(miniature) for miniature in self._miniatures.values()]
        terms = [np.vstack([warp.level_terms(sample), warp.motion_terms(sample)]) for sample in samples]
        bases = np.stack([np.linalg.qr(sample_terms.T)[0] for sample_terms in terms])
        distances = np.hstack([_distances(grid.of_src(block, transform), bases) for block in self._src.miniatures()])
        distances[np.arange(len(samples)), list(self._expected.values())] *= CLEARLY_BETTER
        least = distances.min(axis=1)
        return {
            number: np.argsort(row, kind="stable")[:RUNNERS_UP].tolist()
            for number, row in zip(self._samples, distances, strict=True)
            if row.min() <= ALIKE_FIT * np.quantile(least, 0.3)
        }

    def _in_detail(self, candidate: _Candidate, pictures: dict[int, Picture]) -> Registration:
        transform, pairs = candidate.transform, []
        for number, frames in candidate.frames.items():
            rivals = [(pictures[frame], self._samples[number]) for frame in frames]
            mismatches = [warp.mismatch(pair, transform, self._area, FINE_POINTS) for pair in rivals]
            mismatches[0] *= CLEARLY_BETTER
            pairs.append(rivals[int(np.argmin(mismatches))])
        return Registration(warp.refined(pairs, transform, self._area, FINE_POINTS), pairs, self._area)


def _distances(frames: Array, bases: Array) -> Array:
    """The share of each of `frames` (columns) that lies outside each of the orthonormal `bases` (rows)."""
    vectors = warp.standardised(frames).reshape(len(frames), -1) / math.sqrt(frames[0].size)
    distances: Array = np.maximum(1 - np.square(vectors @ bases).sum(axis=-1), 0) + 1e-5
    return distances


def _typical(mismatches: Sequence[float]) -> float:
    return float(np.exp(np.log(np.add(mismatches, MISMATCH_FLOOR)).mean()))


def _picture(luma: Array) -> Picture:
    height, width = luma.shape
    factor = math.ceil(max(width, height) / LONGEST_SIDE)
    size = max(width // factor, 1), max(height // factor, 1)
    return Picture(resized(luma, Area(0, 0, width, height), size), (width, height))


def _spread(items: list[T], count: int) -> list[T]:
    return [items[part[len(part) // 2]] for part in np.array_split(np.arange(len(items)), min(count, len(items)))]
