"""Picks the next value to try in the search for a quality target. It depends on nothing but the earlier tries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.batch.summary import Measurement
from framegauge.batch.targets import meets, reading
from framegauge.codecs.rate_range import RateRange
from framegauge.threshold import Threshold, parse_thresholds

TRIES = 6
"""For each target, unless its curve is nearly flat."""
CLOSE_ENOUGH = 1.015
WORTH_A_TRY = (*[CLOSE_ENOUGH] * TRIES, 1.1, 1.5, 1.5)
"""A target's nth try is made only while the encode that meets it is over this many times the size of one that fails."""
OVERSHOOT_FROM = 3
"""After this many tries, all on one side of the target, the next aims past it."""
MOST_SHORTFALL = 2.5
"""The most that `_shortfall` gives, since noise can make it anything."""
FIRST_STRIDE = 1 / 8
"""Of the range, as is the next."""
LEAST_BASE = 1 / 32
"""Between tries that are nearer than this, the slope is mostly noise."""


@dataclass(frozen=True)
class Search:
    """Of one source, encoder and size. The targets take turns, and share their tries. It is stored with a job."""

    rates: RateRange
    targets: list[str]

    @property
    def most_tries(self) -> int:
        return len(WORTH_A_TRY) * len(self.targets)

    def next_value(self, tries: Sequence[tuple[str, Measurement]]) -> str | None:
        """After these values and their outcomes, in the order that they were tried. None at the end."""
        if not tries:
            return self.rates.first
        values = _by_rising_rate(self.rates.values(), tries)
        placed = [(values.index(value), measured) for value, measured in tries]
        count = 1
        for turn, target in enumerate(parse_thresholds(self.targets, "a target")):
            for made in range(turn == 0, len(WORTH_A_TRY)):  # the first target has had the first try
                if (place := _next_place(dict(placed[:count]), target, len(values), made)) is None:
                    break
                if count == len(tries):
                    return values[place]
                count += 1
        return None


def _by_rising_rate(values: list[str], tries: Sequence[tuple[str, Measurement]]) -> list[str]:
    """An option may run the other way than its name suggests, which the first two tries show."""
    sizes = [measured.bytes or 0 for _, measured in sorted(tries[:2], key=lambda one: values.index(one[0]))]
    return values[::-1] if sizes[0] > CLOSE_ENOUGH * sizes[-1] else values


def _next_place(tried: dict[int, Measurement], target: Threshold, count: int, made: int) -> int | None:
    """Among `count` values by rising rate. `made` is how many tries this target has had."""
    above = min((place for place, measured in tried.items() if meets(measured, target)), default=count)
    below = max((place for place in tried if place < above), default=-1)
    if above - below == 1 or _size_ratio(tried, below, above) <= WORTH_A_TRY[made]:
        return None
    if made >= TRIES and above == count:  # no target is called out of reach before the end has been tried
        return count - 1
    margins = {place: _margin(measured, target) for place, measured in tried.items()}
    crossing = _crossing(margins, below, above, LEAST_BASE * count)
    if crossing is None:
        stride = FIRST_STRIDE * count * 2 ** (len(tried) - 1)
        crossing = below + stride if above == count else above - stride if below < 0 else (below + above) / 2
    elif made >= TRIES and crossing > above - 1:  # the secant says that the next step down would fail
        return None
    elif (above == count or below < 0) and made >= OVERSHOOT_FROM:
        # On a curve that flattens, each secant falls short, and the tries would creep up without ever crossing.
        start, way = (above, -1) if below < 0 else (below, 1)
        boldness = _shortfall(margins) ** max(made - OVERSHOOT_FROM, 1)
        crossing = start + way * boldness * abs(crossing - start)
    return min(max(math.ceil(crossing), below + 1), above - 1)


def _shortfall(margins: dict[int, float | None]) -> float:
    """The whole way to the target over the next step, if each step closes the same share of the gap as the last."""
    nearest, before = sorted(abs(margin) for margin in margins.values() if margin is not None)[:2]
    return before / (before - nearest) if before < MOST_SHORTFALL * (before - nearest) else MOST_SHORTFALL


def _size_ratio(tried: dict[int, Measurement], below: int, above: int) -> float:
    failing, meeting = (tried[place].bytes if place in tried else None for place in (below, above))
    return meeting / failing if failing and meeting else math.inf


def _crossing(margins: dict[int, float | None], below: int, above: int, least_base: float) -> float | None:
    """Where the margin is zero, by a secant through the nearer of the tries on either side."""
    known = {place: margin for place, margin in margins.items() if margin is not None}
    nearest = sorted(known, key=lambda place: abs(known[place]))
    if not (sides := [place for place in nearest if place in (below, above)]):
        return None
    start = sides[0]
    for other in [*(place for place in nearest if abs(place - start) >= least_base), *sides[1:]]:
        if (slope := (known[other] - known[start]) / (other - start)) > 0:
            crossing = start - known[start] / slope
            if len(sides) == 1 or below <= crossing <= above:
                return crossing
    return None


def _margin(measured: Measurement, target: Threshold) -> float | None:
    """By how much it is better than the target, on a scale that straightens a score's bends towards its bounds."""
    if (value := reading(measured, target)) is None:
        return None
    metric = target.statistic.metric
    low, high = metric.range
    softening = 1e-3 * (high - low) if low is not None and high is not None else 1e-3

    def stretched(score: float) -> float:
        if low is None and high is None:
            return score
        from_low = 0 if low is None else math.log(max(score - low, 0) + softening)
        return from_low - (0 if high is None else math.log(max(high - score, 0) + softening))

    return (stretched(value) - stretched(target.value)) * (1 if metric.higher_is_better else -1)
