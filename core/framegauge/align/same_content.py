"""Whether two videos show the same thing at all."""

import numpy as np

from framegauge.align.signatures import correlation, squashed
from framegauge.align.survey import Survey
from framegauge.measure.runs import spread_over
from framegauge_gpu import Array

JUDGED_FRAMES = 24  # one that agrees is enough, and more would let unrelated videos agree by chance
JUDGED_PIXELS = 1600  # a quarter of a thumbnail, which averages noise away and leaves the edges that survive a blur
LEAST_VARIANCE = 25.0  # a SRC with less contrast may lose all of it to an encoder
SAME_DETAIL = 0.22  # the slopes of unrelated pictures correlate less, and those of a coarse encode more
SAME_PICTURE = 0.97  # a smooth picture has no slopes to go by, and only its own copy correlates so well
COARSEST_ERROR = 150.0  # in 8-bit levels squared: what an encoder at its coarsest leaves of a faint picture
STRONG_SLOPE = 8.0  # in 8-bit levels: an ordinary edge at this size


def show_same_content(survey: Survey, pvs_frames: Array, src_frames: Array) -> bool:
    """Whether some paired frames agree in their detail. True where the SRC has too little to tell by.

    Unrelated pictures often agree in outline, such as a sky above the ground, but not in where their edges are.
    """
    lit = survey.src.variance[src_frames] >= LEAST_VARIANCE
    if not (survey.src.variance >= LEAST_VARIANCE).any() or survey.src.reliability < 1:
        return True
    if not lit.any():
        return not survey.pvs.variance.max() >= LEAST_VARIANCE
    chosen = np.flatnonzero(lit)[spread_over(int(lit.sum()), JUDGED_FRAMES)]
    pvs, src = survey.pvs.reduced, survey.src.reduced
    return any(_alike(pvs(pvs_frames[k], JUDGED_PIXELS), src(src_frames[k], JUDGED_PIXELS)) for k in chosen)


def may_be_coarse_encode(survey: Survey, src_frames: Array) -> bool:
    """Whether the PVS is as near to these SRC frames, levels and all, as a very coarse encode of them would be."""
    chosen = spread_over(len(src_frames), JUDGED_FRAMES)
    errors = np.square(survey.pvs.pictures(chosen) - survey.src.pictures(src_frames[chosen])).mean(axis=(1, 2))
    is_fainter = survey.pvs.variance[chosen].mean() < survey.src.variance[src_frames[chosen]].mean()
    return bool(errors.max() < COARSEST_ERROR and is_fainter)


def _alike(pvs: Array, src: Array) -> bool:
    return correlation(pvs, src) > SAME_PICTURE or correlation(_detail(pvs), _detail(src)) > SAME_DETAIL


def _detail(picture: Array) -> Array:
    """Its slopes, without what black bars add to a line."""
    slopes = [squashed(slope, STRONG_SLOPE) for slope in (np.diff(picture, axis=0), np.diff(picture, axis=1).T)]
    return np.concatenate([(slope - slope.mean(axis=1, keepdims=True)).ravel() for slope in slopes])
