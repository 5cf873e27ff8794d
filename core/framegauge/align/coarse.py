"""A first path through the SRC from signatures of about 16x9 pixels, which is right to within a few frames."""

from collections.abc import Callable, Iterator

import numpy as np

from framegauge.align.path import Band, PathSearch, confirms
from framegauge.align.runs import frames_in
from framegauge.align.survey import Survey, spread_over
from framegauge.align.tracks import Track, pattern_tracks
from framegauge.measure.pairing import NO_FRAME
from framegauge_gpu import Array

BAND_FRAMES = 64
ANCHORS = 32
"""PVS frames that are looked for in the whole SRC, which finds an excerpt or a long gap."""
ANCHOR_SLACK = 32
SEARCH_BLOCK = 4096

ERROR_FLOOR = 0.1
"""In 8-bit levels squared. Smaller differences between signatures are not trusted."""
LEAST_CORRELATION = 0.6
COST_CAP = 3.0
TOLERANCE = 0.2
TIE_BREAK = 0.01


def coarse_path(survey: Survey, predicted: list[Track], *, guess_is_whole: bool) -> Array:
    """A SRC frame for every PVS frame. Correlation is the measure, since the levels are not yet known."""
    if guess_is_whole and confirms(_bands(survey, lambda first: survey.expected[first]), survey.expected):
        return survey.expected
    pvs_frames = len(survey.pvs)
    search = PathSearch([*predicted[:3], *pattern_tracks([(0,), (2,)], pvs_frames)], len(survey.src))
    for band in _bands(survey, lambda first: search.leading_frame):
        search.feed(band)
    frames = search.path().frames
    inside = np.flatnonzero(frames != NO_FRAME)
    coarse: Array = frames[np.clip(np.arange(pvs_frames), inside[0], inside[-1])]
    return coarse


def _bands(survey: Survey, reached: Callable[[int], int]) -> Iterator[Band]:
    """Within reach of the expected frame and of the one that the search has reached, and around near anchors."""
    expected, (anchors, anchor_frames) = survey.expected, _anchors(survey)
    for first in range(0, len(expected), BAND_FRAMES):
        last = min(first + BAND_FRAMES, len(expected)) - 1
        centres = [(expected[first], survey.reach), (reached(first), survey.reach)]
        nearest = np.argsort(np.abs(anchors - first), kind="stable")[:4]
        centres += [(anchor_frames[a] + expected[first] - expected[anchors[a]], ANCHOR_SLACK) for a in nearest]
        span = expected[last] - expected[first]
        src = frames_in(((centre - reach, centre + span + reach) for centre, reach in centres), len(survey.src))
        yield _band(survey, slice(first, last + 1), src)


def _anchors(survey: Survey) -> tuple[Array, Array]:
    anchors = spread_over(len(survey.pvs), ANCHORS)
    signatures = survey.pvs.signatures[anchors]
    best, frames = np.full(len(anchors), -np.inf), np.zeros(len(anchors), np.int64)
    for first in range(0, len(survey.src), SEARCH_BLOCK):
        correlations = signatures.correlations(survey.src.signatures[first : first + SEARCH_BLOCK], survey.backend)
        frames = np.where(correlations.max(axis=1) > best, first + correlations.argmax(axis=1), frames)
        best = np.maximum(best, correlations.max(axis=1))
    return anchors, frames


def _band(survey: Survey, rows: slice, src: Array) -> Band:
    pvs = survey.pvs.signatures[rows]
    correlations = pvs.correlations(survey.src.signatures[src], survey.backend)
    errors = 2 * pvs.variance[:, np.newaxis] * np.maximum(1 - correlations, 0) + ERROR_FLOOR
    excess = np.log(errors / errors.min(axis=1, keepdims=True))
    costs = np.clip(excess - TOLERANCE, 0, COST_CAP) + TIE_BREAK * np.minimum(excess, COST_CAP)
    informative = (correlations.max(axis=1) > LEAST_CORRELATION) & ~survey.pvs.blank[rows]
    outside = np.where(informative, COST_CAP / 2, TIE_BREAK / 100)
    return Band(src, costs * survey.src.reliability * informative[:, np.newaxis], outside, np.zeros(len(costs)))
