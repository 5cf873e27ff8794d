"""Slides a PVS frame, at many sizes, over SRC frames: rough transforms, from which a fit can start."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from framegauge.align.geometry.candidates import MAX_STRETCH
from framegauge.align.geometry.transform import Axis, Transform, spans
from framegauge.align.geometry.warp import Picture, gaussian_weights
from framegauge.align.signatures import squashed
from framegauge.result import Area
from framegauge.spool import Spool
from framegauge_gpu import Array

SEARCH_PIXELS = 2400
"""Of a SRC frame as it is searched: 65x37 for 16:9."""
TRIMMED = 0.08
"""Of each side of the template, which leaves out borders and lets it reach a little past the SRC."""
SIZE_STEP = 0.93
"""Half a step puts a template's edge about a pixel off, from where the fit converges."""
SMALLEST_SHARE = 0.25
"""Of a side of the SRC, for a crop that was also scaled. A smaller one has too few lines at SEARCH_PIXELS."""
SMALLEST_TEMPLATE = 5
"""Lines. A thinner template fits anywhere."""
OVERSCANS = (1.0, 0.94, 0.88)
"""Shares of a side, about SIZE_STEP apart, down to a little more than a television's usual overscan."""
NEW_PICTURE = 0.7
"""A SRC frame whose detail correlates less than this with the last one searched is searched too."""
DETAIL_KNEE = 4
"""Levels, a little above coding noise. Faint parts of a picture then count beside its strongest edges."""
SEARCHED_TOGETHER = 64
"""Frames. It bounds the memory."""

Scales = tuple[float, float]


class Match(NamedTuple):
    score: float
    src_frame: int
    transform: Transform


def usual_scales(src: Area, pvs: Area, pixel_ratio: float) -> list[Scales]:
    """SRC pixels per PVS pixel, across and down: a plain crop, overscan, and a crop that kept its shape."""
    across, down = src.width / pvs.width, src.height / pvs.height
    scales = [(1.0, 1.0), *((across * x, down * y) for x, y in itertools.product(OVERSCANS, repeat=2))]
    for ratio in {1.0, pixel_ratio}:
        scales += [(scale * ratio, scale) for scale in _ladder(min(across / ratio, down) / SIZE_STEP)]
    return scales


def stretched_scales(src: Area, pvs: Area) -> list[Scales]:
    """Those of a crop that was given another shape."""
    scales = itertools.product(_ladder(src.width / pvs.width), _ladder(src.height / pvs.height))
    return [(x, y) for x, y in scales if abs(math.log(x / y)) <= math.log(MAX_STRETCH / SIZE_STEP)]


def _ladder(largest: float) -> list[float]:
    return [largest * SIZE_STEP**step for step in range(math.ceil(math.log(SMALLEST_SHARE, SIZE_STEP)) + 1)]


class TemplateSearch:
    def __init__(self, blocks: Iterable[Picture], size: tuple[int, int], always: Sequence[int]) -> None:
        """`blocks` hold the SRC's frames in order. Those numbered in `always` are searched, and each new picture."""
        step = math.sqrt(size[0] * size[1] / SEARCH_PIXELS)
        self._size, self._lines = size, [max(round(side / step), 1) for side in size]
        reduced = (block.resampled((0, size[0]), (0, size[1]), self._lines) for block in blocks)
        self._details, self._numbers = Spool(), list[int]()
        last = np.zeros(self._lines[::-1], np.float32)
        for number, detail in enumerate(itertools.chain.from_iterable(map(_detail, reduced))):
            if number in always or (detail * last).sum() < NEW_PICTURE * np.square(detail).sum():
                self._details.put(number, [last := detail.copy()])
                self._numbers.append(number)

    def matches(
        self, pvs: Picture, area: Area, scales: Sequence[Scales], frames: Sequence[int] | None = None
    ) -> list[Match]:
        """The best place for the PVS's `area` at each of `scales`, best first."""
        inner = [(a + TRIMMED * (b - a), b - TRIMMED * (b - a)) for a, b in spans(area)]
        steps = np.divide(self._size, self._lines)
        sizes = {tuple(np.rint(np.diff(inner)[:, 0] * scale / steps).astype(int).tolist()) for scale in scales}
        fitting = [s for s in sorted(sizes) if min(s) >= SMALLEST_TEMPLATE and np.less_equal(s, self._lines).all()]
        templates = {size: _detail(pvs.resampled(inner[0], inner[1], size)) for size in fitting}
        numbers = self._numbers if frames is None else frames
        best: dict[tuple[int, ...], Match] = {}
        for first in range(0, len(numbers), SEARCHED_TOGETHER):
            details = np.stack([self._details.get(number)[0] for number in numbers[first : first + SEARCHED_TOGETHER]])
            correlator = Correlator(details)
            for size, template in templates.items():
                table = correlator.correlations(template)
                frame, y, x = np.unravel_index(table.argmax(), table.shape)
                score = float(table.max()) * template.size**0.25  # a small template often fits by chance
                if size not in best or score > best[size].score:
                    placed = np.array([(x, x + size[0]), (y, y + size[1])]) * steps[:, np.newaxis]
                    transform = Transform(*map(Axis.between, inner, placed.tolist()))
                    best[size] = Match(score, numbers[first + int(frame)], transform)
        return sorted(best.values(), reverse=True)


def _detail(pictures: Array) -> Array:
    """A band-pass, which leaves out the shading that any two pictures may share."""
    down, across = (gaussian_weights(0, lines, lines, lines, sigma=2) for lines in pictures.shape[-2:])
    return squashed(pictures - down @ pictures @ across.T, DETAIL_KNEE)


class Correlator:
    """Slides templates over a stack of band-passed frames."""

    def __init__(self, details: Array) -> None:
        self._shape, self._spectra = details.shape[1:], np.fft.rfft2(details)
        summed = np.square(details).cumsum(axis=1, dtype=float).cumsum(axis=2)
        self._energies = np.pad(summed, ((0, 0), (1, 0), (1, 0)))

    def correlations(self, template: Array) -> Array:
        """At each place in each frame."""
        rows, columns = template.shape
        strips = self._energies[:, rows:] - self._energies[:, :-rows]
        under = (strips[:, :, columns:] - strips[:, :, :-columns]).astype(np.float32)
        products = np.fft.irfft2(self._spectra * np.fft.rfft2(template, self._shape).conj(), self._shape)
        floor = 1e-3 * template.size
        scale = np.sqrt((np.maximum(under, 0) + floor) * (np.square(template).sum() + floor))
        correlations: Array = products[:, : under.shape[1], : under.shape[2]] / scale
        return correlations
