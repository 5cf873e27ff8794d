"""How far a row lies from an earlier rate-quality curve: BD-rate's question, asked of one point."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

LogPoint = tuple[float, float]
"""The natural log of a rate, and a quality that is better where higher."""

LEAST_STEP = math.log(1.1)
"""Between closer rates, such as a search's tries, the slope is noise."""
SLOPE_TOLERANCE = 0.3
"""By what share the slope beyond a curve's end may differ from the slope at it."""
FARTHEST = math.log(1000)
"""Keeps a distance finite where a flat curve is extrapolated."""


@dataclass(frozen=True)
class Distance:
    """The rate spent over what the earlier curve needs for the same quality, in percent. Above zero is worse."""

    percent: float
    least: float
    """With `most`, its bounds. They differ from it only beyond the curve's ends."""
    most: float


def distance_from(curve: Iterable[LogPoint], earlier: LogPoint, later: LogPoint) -> Distance | None:
    """The curve is drawn through `earlier`. None where no other point gives it a slope."""
    from scipy.interpolate import PchipInterpolator

    others = sorted(curve)
    points = sorted([*_leading_away(earlier, reversed(others), -1), earlier, *_leading_away(earlier, others, 1)])
    if len(points) < 2:
        return None
    rates, qualities = np.array(points).T
    needed = PchipInterpolator(qualities, rates)
    rate, quality = later
    within = float(np.clip(quality, qualities[0], qualities[-1]))
    end = 0 if quality < within else -1
    chord = (np.diff(rates) / np.diff(qualities))[end]
    beyond = (quality - within) * max(float(needed(qualities[end], 1)), chord / 2)  # PCHIP may flatten an end
    excess, margin = rate - float(needed(within)) - beyond, SLOPE_TOLERANCE * abs(beyond)
    return Distance(*(100 * math.expm1(min(log, FARTHEST)) for log in (excess, excess - margin, excess + margin)))


def _leading_away(last: LogPoint, points: Iterable[LogPoint], direction: int) -> Iterator[LogPoint]:
    """Those that go on in rate and in quality alike."""
    for point in points:
        if direction * (point[0] - last[0]) >= LEAST_STEP and direction * (point[1] - last[1]) > 0:
            yield (last := point)
