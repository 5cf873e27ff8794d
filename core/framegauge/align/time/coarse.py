"""A first path through the SRC from outlines of about 16x9 pixels, which is right to within a few frames."""

from collections.abc import Callable, Iterator

import numpy as np

from framegauge.align.survey import Survey
from framegauge.align.time.cadences import pattern_cadences
from framegauge.align.time.index import FrameIndex
from framegauge.align.time.path import Band, PathSearch, confirms
from framegauge.align.time.prediction import Prediction
from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.runs import frames_near
from framegauge_gpu import Array

BAND_FRAMES = 64  # PVS frames that share their candidates, so that one product compares them all
FOUND_SLACK = BAND_FRAMES  # around a frame that the index found, which in a slow scene may be some way off
ERROR_FLOOR = 0.1  # in 8-bit levels squared. Coding alone changes an outline by this much.
LEAST_CORRELATION = 0.6  # unrelated outlines often reach this, so a frame with no better match tells nothing
COST_CAP = 3.0  # lets a path pass a few ruined frames rather than follow them
TOLERANCE = 0.2  # evidence that an outline is too coarse to give, which would make events of noise
TIE_BREAK = 0.01  # within the tolerance the better fit still wins, but never pays for an event


def coarse_path(survey: Survey, prediction: Prediction) -> Array:
    """A SRC frame for every PVS frame. Correlation is the measure, since the levels are not yet known."""
    expected, index = prediction.frames, FrameIndex(survey.src.outlines)
    as_expected = _bands(survey, expected, index, lambda first: expected[first], enough=LEAST_CORRELATION)
    if prediction.is_whole and confirms(as_expected, expected):
        return expected
    pvs_frames = len(survey.pvs)
    # The likeliest few, a freeze and half the rate. Outlines cannot tell finer cadences apart.
    search = PathSearch([*prediction.cadences[:3], *pattern_cadences([(0,), (2,)], pvs_frames)], len(survey.src))
    for band in _bands(survey, expected, index, lambda first: search.leading_frame, enough=1.0):
        search.feed(band)
    frames = search.path().frames
    inside = np.flatnonzero(frames != NO_FRAME)
    coarse: Array = frames[np.clip(np.arange(pvs_frames), inside[0], inside[-1])]
    return coarse


def _bands(
    survey: Survey, expected: Array, index: FrameIndex, reached: Callable[[int], int], enough: float
) -> Iterator[Band]:
    """Within reach of the expected frame and of the one that the search has reached.

    A frame with no correlation of `enough` there is also looked for in the whole SRC.
    """
    src_frames = len(survey.src)
    for first in range(0, len(expected), BAND_FRAMES):
        rows = slice(first, min(first + BAND_FRAMES, len(expected)))
        pvs, span = survey.pvs.outlines[rows], np.arange(expected[rows.stop - 1] - expected[first] + 1)
        nearby = np.append(expected[first] + span, reached(first) + span), survey.reach
        src = frames_near(src_frames, nearby)
        correlations = pvs.correlations(survey.src.outlines[src], survey.backend)
        best = correlations.max(axis=1)
        if len(src) < src_frames and (sought := (best < enough) & ~survey.pvs.blank[rows]).any():
            found = index.nearest(pvs[sought], max(float(best[sought].min()), LEAST_CORRELATION))
            if len(far := np.setdiff1d(found, src)):
                src = frames_near(src_frames, nearby, (far, FOUND_SLACK))
                correlations = pvs.correlations(survey.src.outlines[src], survey.backend)
        yield _band(survey, rows, src, correlations)


def _band(survey: Survey, rows: slice, src: Array, correlations: Array) -> Band:
    pvs = survey.pvs.outlines[rows]
    errors = 2 * pvs.variance[:, np.newaxis] * np.maximum(1 - correlations, 0) + ERROR_FLOOR
    excess = np.log(errors / errors.min(axis=1, keepdims=True))
    costs = np.clip(excess - TOLERANCE, 0, COST_CAP) + TIE_BREAK * np.minimum(excess, COST_CAP)
    informative = (correlations.max(axis=1) > LEAST_CORRELATION) & ~survey.pvs.blank[rows]
    outside = np.where(informative, COST_CAP / 2, TIE_BREAK / 100)
    return Band(src, costs * survey.src.reliability * informative[:, np.newaxis], outside, np.zeros(len(costs)))
