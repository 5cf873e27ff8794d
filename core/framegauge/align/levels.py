"""A change of brightness or contrast: SRC ≈ gain × PVS + offset, as in J.340."""

from dataclasses import dataclass

import numpy as np

from framegauge.align.signatures import BLANK_VARIANCE
from framegauge.align.survey import Survey
from framegauge.measure.runs import spread_over
from framegauge.result import Notice
from framegauge_gpu import Array

FITTED_FRAMES = 48  # some 300,000 pixels, which is ample for two unknowns
SAME_OUTLINE = 0.9  # outlines that correlate so well are of one scene, even if some frames apart
BEST_SHARE = 0.05  # where fewer pairs correlate so well, as beside a long advert, this share of the best is taken
CODING_LEVELS = 1.5  # coding and rounding move a picture's mean or spread by up to so many 8-bit levels
NOISE_SHARE = 0.25  # a coarse encoder moves the levels further, by up to about this much of the error that it leaves


@dataclass(frozen=True)
class Levels:
    gain: float = 1.0
    offset: float = 0.0
    """In 8-bit levels."""
    changed: bool = False
    """Whether it is more than noise, blur or coding would give."""

    def notices(self, scale: int) -> list[Notice]:
        if not self.changed:
            return []
        fit = f"SRC = {self.gain:.3f} x PVS {'-' if self.offset < 0 else '+'} {abs(self.offset) * scale:.1f}"
        message = f"the PVS's brightness or contrast differs ({fit}); psnr, ssim and vmaf count that as error"
        return [Notice("level_change", message)]


def initial_levels(survey: Survey, frames: Array) -> Levels:
    """From the frames' means and spreads, by medians, so that a pairing need be only roughly right."""
    lit = ~survey.pvs.blank & ~survey.src.blank[frames]
    if not lit.any():
        return Levels()
    likeness = survey.pvs.outlines.paired_correlations(survey.src.outlines[frames])
    lit &= likeness >= min(SAME_OUTLINE, np.quantile(likeness[lit], 1 - BEST_SHARE))
    gain = float(np.sqrt(np.median(survey.src.variance[frames[lit]] / survey.pvs.variance[lit])))
    return Levels(gain, float(np.median(survey.src.mean[frames[lit]] - gain * survey.pvs.mean[lit])))


def fit_levels(survey: Survey, pvs_frames: Array, src_frames: Array) -> Levels:
    """Least squares over the thumbnails of paired frames."""
    chosen = spread_over(len(pvs_frames), FITTED_FRAMES)
    pvs, src = survey.pvs[pvs_frames[chosen]], survey.src[src_frames[chosen]]
    src_mean, pvs_mean = float(src.mean.mean()), float(pvs.mean.mean())
    src_variance, pvs_variance, covariance = src.covariance(src), pvs.covariance(pvs), src.covariance(pvs)
    if min(pvs_variance, covariance) < BLANK_VARIANCE:
        return Levels(1.0, src_mean - pvs_mean, abs(src_mean - pvs_mean) > CODING_LEVELS)
    gain = covariance / pvs_variance
    # Noise in the PVS lowers `gain`, and blur raises the fit made the other way. Only what both show is a change.
    surest_gain = float(np.clip(1, gain, max(gain, src_variance / covariance)))
    change = (surest_gain - 1) ** 2 * pvs_variance + (src_mean - pvs_mean) ** 2
    residual = src_variance - gain * covariance
    return Levels(gain, src_mean - gain * pvs_mean, change > CODING_LEVELS**2 + NOISE_SHARE * residual)
