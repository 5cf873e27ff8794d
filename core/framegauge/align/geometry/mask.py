"""Black that covers part of the SRC's picture throughout. It is scored as damage, and tells nothing of the pairing."""

import numpy as np

from framegauge.align.geometry.bars import DARKEST_PICTURE, LIT_LEVEL
from framegauge.align.survey import Survey
from framegauge.align.thumbnails import Thumbnails
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured
from framegauge.measure.runs import spread_over
from framegauge.result import Notice
from framegauge_gpu import Array, array_module

SAMPLES = 16  # a place that is black in so many frames across the video is no dark scene
CLEARLY_LIT = LIT_LEVEL + 8  # a very coarse encode may darken a dim patch to black, but not one as bright as this
LEAST_SHARE = 0.01  # a smaller mask does not mislead the pairing, so it is not worth another decode
FEWEST_VISIBLE = 100  # pixels of a thumbnail. Fewer would match by chance.


class MaskedSurvey(Survey):
    """`survey` again, with the masked part of both videos' thumbnails set to the mean of the rest."""

    def __init__(self, survey: Survey, visible: Array, masked_share: float) -> None:
        super().__init__(survey.context, survey.expected, survey.schedule.dx, survey.schedule.dy)
        self._visible = visible
        self.has_bars = not (visible.any(axis=0).all() and visible.any(axis=1).all())
        """Whether black runs from edge to edge, which no logo or clock does."""
        message = f"the PVS is black over {masked_share:.0%} or more of the SRC's picture, which is scored as damage"
        self.notice = Notice("masked", message)

    def measure(self, batch: Batch) -> Measured:
        measured = dict(super().measure(batch))
        for side in ("src", "pvs"):
            thumbnails, xp = measured[side], array_module(measured[side])
            visible = xp.asarray(self._visible)
            totals = (thumbnails * visible).sum(axis=(1, 2), dtype=np.int64)
            means = (totals // np.count_nonzero(self._visible)).astype(thumbnails.dtype)
            measured[side] = xp.where(visible, thumbnails, means.reshape(-1, 1, 1))
        return measured


def without_mask(survey: Survey) -> MaskedSurvey | None:
    """A survey that has yet to be fed, if the PVS has a mask."""
    if survey.pvs.blank.all() or survey.src.blank.all():
        return None
    black = _samples(survey.pvs).max(axis=0) < DARKEST_PICTURE
    if not black.any():
        return None
    share = float(np.mean(black & (np.median(_samples(survey.src), axis=0) > CLEARLY_LIT)))
    if share < LEAST_SHARE:
        return None
    from scipy.ndimage import binary_dilation

    visible = ~binary_dilation(black, np.ones((3, 3), bool))  # the pixels on its edge are partly black
    return MaskedSurvey(survey, visible, share) if np.count_nonzero(visible) >= FEWEST_VISIBLE else None


def _samples(thumbnails: Thumbnails) -> Array:
    lit = np.flatnonzero(~thumbnails.blank)
    return thumbnails.pictures(lit[spread_over(len(lit), SAMPLES)])
