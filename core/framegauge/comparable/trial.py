"""The one way to settle a property that the tags leave in doubt: try each reading on frames that show the same."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from framegauge.samples import Samples

S = TypeVar("S")

DECISIVE = 0.9
"""Once the errors differ by this ratio, and by the margin, no more frames are decoded."""


class Reading(NamedTuple):
    """What the samples of a pair are taken to be."""

    src: Samples
    pvs: Samples


def best_fitting(
    readings: Sequence[Reading], sample: Iterable[S], error: Callable[[Reading, S], float], margin: float
) -> Reading:
    """The first of `readings`, unless another leaves less than `margin` times its error. `sample` is read lazily."""
    readings = list(dict.fromkeys(readings))
    totals = np.zeros(len(readings))
    for frames in sample if len(readings) > 1 else ():
        totals += [error(reading, frames) for reading in readings]
        lower, higher = sorted((totals[0], totals[1:].min()))
        if lower < min(margin, DECISIVE) * higher:
            break
    return readings[totals.argmin()] if totals.min() < margin * totals[0] else readings[0]
