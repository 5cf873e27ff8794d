"""Finds from the pictures where the PVS lies in the SRC: scale and offset together, and the frames that show it.

In a pan or a zoom, another SRC frame fits under another transform. So each candidate is judged on the SRC frames
that suit it best, and the one that the files suggest stands unless another is clearly better.

The aligner in time finds a path through all frames. Here a few frames are each matched alone, and by tangent distance:
the same correlation, less what a small move of the picture would explain.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from framegauge.align.geometry import warp
from framegauge.align.geometry.preview import Preview, resized, spread
from framegauge.align.geometry.template_search import Scales, TemplateSearch, stretched_scales, usual_scales
from framegauge.align.geometry.transform import Transform, spans
from framegauge.align.geometry.warp import Grid, NoOverlapError, Picture, PicturePair
from framegauge.align.signatures import unit_vectors
from framegauge.result import Area
from framegauge_gpu import Array

FrameChoices = dict[int, list[int]]
"""For each PVS sample that fits, the SRC frames that it may show, best first."""

COARSE_POINTS, MINIATURE_POINTS, FINE_POINTS = 1500, 6400, 100_000
"""Of the grids. A fit converges only from within a step or two, so it goes from the coarsest to the finest."""
LONGEST_SIDE = 960
"""Of a picture in detail. The finest grid has under half as many lines, so more would only cost time."""
SAMPLES, SEARCHED_SAMPLES = 6, 3
"""PVS frames that are fitted, and those that are also searched for. Of three, one may be a title or an overlay."""
MATCHES_TRIED, FINALISTS = 4, 2
"""Matches of each sample that are refined, and the best fits that go on. The right size need not score highest."""
ROUNDS = 6
"""Bounds the alternation of frames and fit, which may go round in a circle."""
NEARBY = 4
"""Frames either way that are tried in a pan, where the next frame fits nearly as well as the true one."""
SHORTLIST, RUNNERS_UP = 100, 3
"""How many SRC frames a sample keeps for later rounds, and for the choice in detail, where each costs a decode."""
CLEARLY_BETTER = 0.8
"""The share of the expected frame's or transform's mismatch that another must stay under. Noise gains less."""
A_LITTLE_BETTER = 0.95
"""The same, for a rival that only goes on to be judged in detail."""
ALIKE_FIT = 3.0
"""A sample that fits this many times worse than the best ones shows something else, and is left out."""
SAME_PICTURE, SAME_DETAIL = 0.3, 0.75
"""The most mismatch that a true transform leaves, in miniature and in detail, where coding removes more."""
UNRELATED = 0.9
"""Two frames that leave more under either of two transforms show different pictures, and favour neither."""
MISMATCH_FLOOR = 0.002
"""Keeps a lossless match from making every ratio of mismatches infinite."""
FAR = 2.0
"""Pixels. From here on, another SRC frame may stand in for the move."""
PARTS = 3
"""Along each side, so that the middle, which a lens leaves in place, is apart from the edges and the corners."""
WARPED_GAIN = 0.7
"""Stricter than CLEARLY_BETTER, since a small part fits more easily by chance."""


@dataclass(frozen=True)
class Registration:
    transform: Transform
    pairs: list[PicturePair]
    """Frames that show the same moment."""
    area: Area
    """The PVS without its bars."""

    def mismatches(self, transform: Transform) -> Array:
        """What `transform` leaves of each pair's difference in detail: 0 for none, about 1 for unrelated pictures."""
        try:
            return np.array([warp.mismatch(pair, transform, self.area, FINE_POINTS) for pair in self.pairs])
        except NoOverlapError:
            return np.ones(len(self.pairs))

    @functools.cached_property
    def mismatch(self) -> float:
        """What its own transform typically leaves."""
        return _typical(self.mismatches(self.transform))

    def favours(self, this: Transform, that: Transform, share: float) -> bool:
        """Whether `this` leaves under `share` of what `that` does, in 3 pairs of 4: an encoder's lag varies."""
        these, those = self.mismatches(this), self.mismatches(that)
        ratios = (these / (those + 1e-9))[np.minimum(these, those) < UNRELATED]
        return bool(len(ratios) and np.quantile(ratios, 0.75) < share)

    def is_warped(self) -> bool:
        """Whether several parts of the picture lie clearly elsewhere than the whole, as behind a lens."""
        if self.area.width * self.area.height < PARTS**2 * COARSE_POINTS:
            return False  # a part with fewer pixels than a grid has points fits elsewhere by chance
        columns, rows = (np.linspace(*span, PARTS + 1).astype(int).tolist() for span in spans(self.area))
        moved = 0
        for (left, right), (top, bottom) in itertools.product(itertools.pairwise(columns), itertools.pairwise(rows)):
            part = Registration(self.transform, spread(self.pairs, 2), Area(left, top, right - left, bottom - top))
            with suppress(NoOverlapError):
                own = warp.refined(part.pairs, self.transform, part.area, COARSE_POINTS)
                moved += own.distance(self.transform, part.area) > 1 and part.favours(own, self.transform, WARPED_GAIN)
        return moved >= PARTS


class _Candidate(NamedTuple):
    transform: Transform
    frames: FrameChoices
    mismatch: float


class TransformSearch:
    """Fits a few samples of the PVS to the frames of the SRC's preview."""

    def __init__(self, src: Preview, pvs: Preview) -> None:
        self._src, self._pvs = src, pvs
        self._area = pvs.active_area
        self._samples = {number: _picture(luma, pvs) for number, luma in pvs.some_samples(SAMPLES).items()}
        self._miniatures = {number: pvs.miniature(number) for number in self._samples}
        self._expected = expected_frames(src, pvs, self._samples)

    def near(self, suggested: Transform) -> Registration | None:
        """The best fit that is a few pixels from `suggested`, if the pictures confirm one."""
        return self._best([suggested], None)

    def anywhere(self, suggested: Transform | None, *, stretched: bool = True) -> Registration | None:
        """The best fit at any place and scale, if the pictures confirm one."""
        src, pvs = self._src, self._pvs
        search = TemplateSearch(src.miniatures(), src.video.size, list(self._expected.values()))
        usual = usual_scales(src.whole, self._area, pvs.video.pixel_aspect / src.video.pixel_aspect)
        for scales in (usual, stretched_scales(src.whole, self._area)) if stretched else (usual,):
            starts = [*self._starts(search, scales, on_time=True)[:1], *self._starts(search, scales)[:FINALISTS]]
            if found := self._best([suggested, *starts] if suggested else starts, suggested):
                return found
        return None

    def _starts(self, search: TemplateSearch, scales: Sequence[Scales], on_time: bool = False) -> list[Transform]:
        """Distinct transforms that fit one sample each, best first."""
        fits = []
        for number, sample in spread(list(self._samples.items()), SEARCHED_SAMPLES):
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

    def _best(self, starts: Sequence[Transform], suggested: Transform | None) -> Registration | None:
        """The fit from the first of `starts`, unless a later one is clearly better. It must beat `suggested` too."""
        candidates: list[_Candidate] = []
        for start in starts:
            with suppress(NoOverlapError):
                candidates.append(self._converged(start))
        if candidates:
            with suppress(NoOverlapError):
                candidates += self._along_time(min(candidates, key=lambda candidate: candidate.mismatch))
        least = min((candidate.mismatch for candidate in candidates), default=1.0)
        candidates = [c for c in candidates if c.mismatch < min(SAME_PICTURE, ALIKE_FIT * least)]
        if not candidates:
            return None
        if not self._is_on_time(candidates[0]) and (len(starts) > 1 or len(candidates) > 1):
            with suppress(NoOverlapError):  # with no timing to go by, only detail tells a pan's frames apart
                candidates.insert(0, self._along_time_in_detail(min(candidates, key=lambda c: c.mismatch)))
        unmoved = {}
        with suppress(NoOverlapError):
            unmoved = _runners_up(self._likeliest_frames(suggested)) if suggested else {}
        choices = [*unmoved.values(), *(frames for c in candidates for frames in c.frames.values())]
        lumas = self._src.lumas(set(itertools.chain(*choices)))
        pictures = {frame: _picture(luma, self._src) for frame, luma in lumas.items()}
        best, to_beat = None, SAME_DETAIL
        for candidate in candidates:
            if best and candidate.transform.distance(best.transform, self._area) < 1:
                continue
            with suppress(NoOverlapError):
                pairs = self._pairs(candidate.transform, candidate.frames, pictures)
                found = Registration(
                    warp.refined(pairs, candidate.transform, self._area, FINE_POINTS), pairs, self._area
                )
                if found.mismatch < to_beat:
                    best, to_beat = found, CLEARLY_BETTER * found.mismatch
        if best and suggested and unmoved and best.transform.distance(suggested, self._area) > FAR:
            rival = Registration(suggested, self._pairs(suggested, unmoved, pictures), self._area)
            if best.mismatch > CLEARLY_BETTER * rival.mismatch:
                return rival
        return best

    def _converged(self, transform: Transform) -> _Candidate:
        """Chooses frames and fits to them in turn, until the choice stands."""
        frames = self._likeliest_frames(transform)
        transform = warp.refined(self._miniature_pairs(frames), transform, self._area, COARSE_POINTS)
        shortlist = sorted({*self._expected.values(), *itertools.chain(*frames.values())})
        for _ in range(ROUNDS):
            pairs = self._miniature_pairs(frames)
            transform = warp.refined(pairs, transform, self._area, MINIATURE_POINTS)
            earlier, frames = frames, self._likeliest_frames(transform, shortlist)
            if [ranked[0] for ranked in frames.values()] == [ranked[0] for ranked in earlier.values()]:
                break
        return _Candidate(transform, _runners_up(frames), self._mismatch(pairs, transform))

    def _along_time(self, candidate: _Candidate) -> list[_Candidate]:
        """A better one, if following the picture's motion through earlier or later SRC frames leads to one."""
        best, to_beat = None, A_LITTLE_BETTER * candidate.mismatch
        last = self._src.frame_count - 1
        for direction in (-1, 1):
            transform, frames, least, idle = candidate.transform, candidate.frames, candidate.mismatch, 0
            while idle < NEARBY:
                # A sample stays at the SRC's end, since mismatches over different samples do not compare.
                frames = {number: [min(max(ranked[0] + direction, 0), last)] for number, ranked in frames.items()}
                try:
                    pairs = self._miniature_pairs(frames)
                    transform = warp.refined(pairs, transform, self._area, COARSE_POINTS)
                except NoOverlapError:
                    break
                mismatch = self._mismatch(pairs, transform)
                least, idle = (mismatch, 0) if mismatch < least - 1e-5 else (least, idle + 1)
                if mismatch < to_beat:
                    best, to_beat = transform, mismatch
        return [self._converged(best)] if best else []

    def _along_time_in_detail(self, candidate: _Candidate) -> _Candidate:
        """The middle one of the samples' best fits within a few frames either way. Costs a decode."""
        shown = {number: ranked[0] for number, ranked in spread(list(candidate.frames.items()), SEARCHED_SAMPLES)}
        lumas = self._src.lumas({frame + step for frame in shown.values() for step in range(-NEARBY, NEARBY + 1)})
        best = []
        for number, shown_frame in shown.items():
            fits = []
            for direction in (-1, 1):
                transform = candidate.transform
                for frame in range(shown_frame, shown_frame + direction * (NEARBY + 1), direction):
                    if frame in lumas:
                        pair = _picture(lumas[frame], self._src), self._samples[number]
                        transform = warp.refined([pair], transform, self._area, MINIATURE_POINTS)
                        fits.append((warp.mismatch(pair, transform, self._area, FINE_POINTS), transform))
            best.append(min(fits)[1])
        transform = min(best, key=lambda one: sum(one.distance(other, self._area) for other in best))
        return _Candidate(transform, _runners_up(self._likeliest_frames(transform)), candidate.mismatch)

    def _is_on_time(self, candidate: _Candidate) -> bool:
        return 2 * sum(ranked[0] == self._expected[n] for n, ranked in candidate.frames.items()) >= len(
            candidate.frames
        )

    def _mismatch(self, pairs: list[PicturePair], transform: Transform) -> float:
        return _typical([warp.mismatch(pair, transform, self._area, MINIATURE_POINTS) for pair in pairs])

    def _miniature_pairs(self, frames: FrameChoices) -> list[PicturePair]:
        return [(self._src.miniature(ranked[0]), self._miniatures[number]) for number, ranked in frames.items()]

    def _likeliest_frames(self, transform: Transform, among: Sequence[int] | None = None) -> FrameChoices:
        """By tangent distance: what is left of each SRC frame once the sample, slightly moved, is taken from it."""
        first = self._src.miniature(0), next(iter(self._miniatures.values()))
        grid = Grid.over(first, transform, self._area, MINIATURE_POINTS)
        samples = [grid.of_pvs(miniature) for miniature in self._miniatures.values()]
        kept = grid.counted.ravel()
        terms = [np.vstack([warp.level_terms(sample), warp.motion_terms(sample)])[:, kept] for sample in samples]
        bases = np.stack([np.linalg.qr(sample_terms.T)[0] for sample_terms in terms])
        blocks = self._src.miniatures(among)
        points = np.stack(samples)[:, grid.counted]
        distances = np.hstack([_distances(grid.of_src(it, transform)[:, grid.counted], points, bases) for it in blocks])
        numbers = np.arange(self._src.frame_count) if among is None else np.array(among)
        distances[np.equal.outer(list(self._expected.values()), numbers)] *= CLEARLY_BETTER
        most = ALIKE_FIT * np.quantile(distances.min(axis=1), 0.3) + MISMATCH_FLOOR  # low: many may match nothing
        return {
            number: numbers[np.argsort(row, kind="stable")[:SHORTLIST]].tolist()
            for number, row in zip(self._samples, distances, strict=True)
            if row.min() <= most
        }

    def _pairs(self, transform: Transform, likeliest: FrameChoices, pictures: dict[int, Picture]) -> list[PicturePair]:
        """Each sample with the one of its likeliest SRC frames that fits best in detail."""
        pairs = []
        for number, frames in likeliest.items():
            rivals = [(pictures[frame], self._samples[number]) for frame in frames]
            mismatches = [warp.mismatch(pair, transform, self._area, FINE_POINTS) for pair in rivals]
            mismatches[0] *= CLEARLY_BETTER
            pairs.append(rivals[int(np.argmin(mismatches))])
        return pairs


def expected_frames(src: Preview, pvs: Preview, numbers: Iterable[int]) -> dict[int, int]:
    """The SRC frame that each of these PVS frames shows, if the videos are in step."""
    pace = src.video.timing.assumed_fps / (pvs.video.timing.fps or src.video.timing.assumed_fps)
    return {number: src.number_of(src.origin + round((pvs.in_file(number) - pvs.origin) * pace)) for number in numbers}


def _runners_up(frames: FrameChoices) -> FrameChoices:
    return {number: ranked[:RUNNERS_UP] for number, ranked in frames.items()}


def _distances(frames: Array, samples: Array, bases: Array) -> Array:
    """The share of each of `frames` (columns) that lies outside the orthonormal basis of each sample (rows)."""
    vectors = unit_vectors(frames)
    inside = np.square(vectors @ bases).sum(axis=-1)
    inside[samples @ vectors.T < 0] = 0  # a basis holds its sample's negative too
    distances: Array = np.maximum(1 - inside, 0) + 1e-5
    return distances


def _typical(mismatches: Sequence[float] | Array) -> float:
    return float(np.exp(np.log(np.add(mismatches, MISMATCH_FLOOR)).mean()))


def _picture(luma: Array, preview: Preview) -> Picture:
    height, width = luma.shape
    factor = math.ceil(max(width, height) / LONGEST_SIDE)
    size = max(width // factor, 1), max(height // factor, 1)
    return Picture(resized(luma, Area(0, 0, width, height), size), (width, height), preview.ignored)
