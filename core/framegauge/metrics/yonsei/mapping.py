"""From edge errors to the rating: J.247 D.2.2 and D.2.4 to D.2.7."""

import math

import numpy as np

from framegauge.measure.decibels import psnr_of
from framegauge.metrics._j247.frames import View
from framegauge.metrics._ntt_yonsei.freezes import showings
from framegauge_gpu import Array

EPSNR_CAP = 50.0
FEATURE_WEIGHT = -1 / 14
TOLERATED_COST = 5.0
"""What `blocking` or `blur` may take off the score without a warning, where it is a mean over few pixels."""

# Table D.1: the border around the middle area, and the edge pixels of a frame at 25 and at 30 fps.
EDGE_PIXELS = {"qcif": (4, 111, 92), "cif": (7, 264, 170), "vga": (13, 379, 316)}

# Tables D.2 to D.4: from this rate, to just under this one, β and α.
_OVER_3, _OVER_35 = math.nextafter(3, math.inf), math.nextafter(35, math.inf)
RATE_BIAS = {
    "qcif": (
        (0, _OVER_3, 20, -5.457),
        (_OVER_3, 6.1, 28, -4.129),
        (6.1, 9.1, 22, -4.401),
        (9.1, 11.3, 41, -4.868),
        (12.5, 21.0, 41, -3.960),
        (21.0, 29.5, 38, -3.448),
        (29.5, _OVER_35, 42, -4.448),
    ),
    "cif": (
        (0, _OVER_3, 20, -9.276),
        (_OVER_3, 6.1, 29, -8.6945),
        (6.1, 9.1, 20, -4.202),
        (9.1, 11.3, 38, -6.550),
        (11.3, 14.5, 38, -2.928),
        (14.5, 21.0, 39, -3.804),
        (21.0, 29.5, 38, -4.223),
        (29.5, _OVER_35, 44, -9.234),
    ),
    "vga": (
        (6.0, 9.5, 26, -5.715),
        (9.5, 11.3, 32, -5.016),
        (14.5, 21.0, 36, -4.105),
        (21.0, 29.5, 38, -3.766),
        (29.5, _OVER_35, 38, -3.128),
    ),
}


def edge_rule(view: View, fps: float) -> tuple[int, int]:
    """The border, and the least number of edge pixels in a frame."""
    border, at_25, at_30 = EDGE_PIXELS[view.format]
    return min(border, min(view.width, view.height) // 4), at_25 if fps < 27.5 else at_30


def frozen_epsnr(mse: float, steps: int, frozen: int) -> float:
    """J.247 D.2.4, with K = 1. A window that is frozen throughout shows one picture."""
    return float(psnr_of(mse * steps / max(steps - frozen, 1), 255, EPSNR_CAP))


def estimated_rate(frozen: Array, fps: float) -> float:
    """J.247 D.2.5: by the commonest number of showings of a picture."""
    return fps / int(np.bincount(showings(frozen)[1]).argmax())


def without_rate_bias(epsnr: float, efps: float, format: str) -> float:
    """J.247 D.2.5. Never below β, so that a better video never scores lower."""
    for lowest, limit, beta, alpha in RATE_BIAS[format]:
        if lowest <= efps < limit and epsnr > beta:
            return max(beta, epsnr + alpha)
    return epsnr


def hv_features(changes: Array) -> tuple[Array, Array]:
    """J.247 D.2.6: F_blocking and F_blur from the sums of `hv_changes`. Each is 0 where no pixel changed that way."""
    rises, risen, falls, fallen = changes.T
    return rises / np.maximum(risen, 1), falls / np.maximum(fallen, 1)


def vqm(epsnr_final: float, blocking: float, blur: float) -> float:
    """J.247 D.2.7."""
    return epsnr_final + FEATURE_WEIGHT * (blocking + blur)
