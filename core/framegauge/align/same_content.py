"""Whether two videos show the same thing at all."""

import numpy as np

from framegauge.align.survey import Survey, spread_over
from framegauge.align.thumbnails import Thumbnails, shrunk
from framegauge_gpu import Array
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL

JUDGED_FRAMES = 24
JUDGED_PIXELS = 1600
LEAST_VARIANCE = 25.0
"""A SRC with less contrast may lose all of it to an encoder."""
SAME_DETAIL = 0.22
SAME_OUTLINE = 0.97
COARSEST_ERROR = 150.0
"""In 8-bit levels squared: what an encoder at its coarsest leaves of a faint picture."""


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
    return any(_alike(_picture(survey.pvs, pvs_frames[k]), _picture(survey.src, src_frames[k])) for k in chosen)


def may_be_coarse_encode(survey: Survey, src_frames: Array) -> bool:
    """Whether the PVS is as near to these SRC frames, levels and all, as a very coarse encode of them would be."""
    chosen = spread_over(len(src_frames), JUDGED_FRAMES)
    pvs, src = survey.pvs[chosen], survey.src[src_frames[chosen]]
    errors = ((pvs.pixels / STEPS_PER_LEVEL - src.pixels / STEPS_PER_LEVEL) ** 2).mean(axis=1)
    return bool(errors.max() < COARSEST_ERROR and pvs.variance.mean() < src.variance.mean())


def _alike(pvs: Array, src: Array) -> bool:
    return _correlation(pvs, src) > SAME_OUTLINE or _correlation(_detail(pvs), _detail(src)) > SAME_DETAIL


def _picture(thumbnails: Thumbnails, frame: int) -> Array:
    """Smaller still, which averages noise away and leaves edges that survive a blur."""
    whole = thumbnails[np.array([frame])].pixels.reshape(1, *thumbnails.shape)
    picture: Array = shrunk(whole, JUDGED_PIXELS)[0] / STEPS_PER_LEVEL
    return picture


def _detail(picture: Array) -> Array:
    """Slopes, squashed so that a shared logo counts for little, and without what black bars add to a line."""
    slopes = [np.diff(picture, axis=0), np.diff(picture, axis=1).T]
    squashed = [slope / (np.abs(slope) + 8) for slope in slopes]
    return np.concatenate([(slope - slope.mean(axis=1, keepdims=True)).ravel() for slope in squashed])


def _correlation(this: Array, that: Array) -> float:
    this, that = this - this.mean(), that - that.mean()
    return float((this * that).sum() / max(np.sqrt((this * this).sum() * (that * that).sum()), 1e-9))
