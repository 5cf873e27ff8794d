"""Places a crop that is too small or too thin to be seen in the SRC's miniatures. It must not have been scaled."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from framegauge.align.geometry.preview import Preview, resized
from framegauge.align.geometry.registration import (
    CLEARLY_BETTER,
    MISMATCH_FLOOR,
    SEARCHED_SAMPLES,
    Registration,
    expected_frames,
)
from framegauge.align.geometry.template_search import DETAIL_KNEE, Correlator
from framegauge.align.geometry.transform import Axis, Transform
from framegauge.align.geometry.warp import FEWEST_LINES, Picture, edge_mismatch
from framegauge.align.signatures import squashed
from framegauge.result import Area
from framegauge_gpu import Array

SMALL_SHARE = 0.3
"""Of either side of the SRC: a little more than the smallest that the miniatures are searched for."""
SEARCHED_SIDE = 640
"""Bounds the cost, as every frame of the preview is searched."""
SAME_DETAIL = 0.5
"""The most mismatch. It is stricter than for a large crop, since among so many places some fit by chance."""


def small_crop(src: Preview, pvs: Preview) -> Registration | None:
    """The place that suits all samples, each on the SRC frame that suits it best there. Costs two decodes."""
    factor, shares = math.ceil(max(src.video.size) / SEARCHED_SIDE), np.divide(pvs.video.size, src.video.size)
    if shares.max() > 1 or shares.min() > SMALL_SHARE or min(pvs.video.size) < FEWEST_LINES * factor:
        return None
    samples = pvs.some_samples(SEARCHED_SAMPLES)
    templates = [_detail(luma, factor) for luma in samples.values()]
    x, y, frames = _rough_place(src, templates, list(expected_frames(src, pvs, samples).values()), factor)
    lumas = src.lumas(frames)
    pairs = [(lumas[frame], sample) for frame, sample in zip(frames, samples.values(), strict=True)]
    x, y = _exact_place(pairs, x * factor, y * factor, factor)
    pictures = [(Picture(whole, src.video.size), Picture(part, pvs.video.size)) for whole, part in pairs]
    found = Registration(Transform(Axis(1, x), Axis(1, y)), pictures, pvs.whole)
    return found if found.mismatch < SAME_DETAIL else None


def _rough_place(src: Preview, templates: list[Array], expected: list[int], factor: int) -> tuple[int, int, list[int]]:
    """In the reduced SRC; and the frame that each template shows there."""
    least = frames = np.zeros(0)
    for number, luma in enumerate(src.each_luma()):
        correlator = Correlator(_detail(luma, factor)[np.newaxis])
        mismatches = 1 + MISMATCH_FLOOR - np.concatenate([correlator.correlations(part) for part in templates])
        mismatches[np.equal(expected, number)] *= CLEARLY_BETTER
        if number == 0:
            least, frames = mismatches, np.zeros(mismatches.shape, np.int32)
        frames[mismatches < least] = number
        least = np.minimum(least, mismatches)
    y, x = np.unravel_index(least.prod(axis=0).argmin(), least.shape[1:])
    return int(x), int(y), frames[:, y, x].tolist()


def _exact_place(pairs: list[tuple[Array, Array]], x: int, y: int, reach: int) -> tuple[int, int]:
    left, top, costs = max(x - reach, 0), max(y - reach, 0), []
    for whole, part in pairs:
        places = sliding_window_view(whole.astype(np.float32), part.shape)[top : y + reach + 1, left : x + reach + 1]
        costs.append([[edge_mismatch(place, part.astype(np.float32)) for place in row] for row in places])
    down, across = np.unravel_index(np.sum(costs, axis=0).argmin(), np.shape(costs)[1:])
    return left + int(across), top + int(down)


def _detail(luma: Array, factor: int) -> Array:
    """Reduced by exactly `factor`, and band-passed."""
    from scipy.ndimage import uniform_filter

    height, width = (side // factor for side in luma.shape)
    reduced = resized(luma, Area(0, 0, width * factor, height * factor), (width, height)).astype(np.float32)
    return squashed(reduced - uniform_filter(reduced, 5), DETAIL_KNEE)
