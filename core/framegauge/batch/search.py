"""Picks the next value to try in the search for a quality target.

The second try is an eighth of the range from the first. Each later one is where a secant through the nearest try
crosses the target. A search ends when the encodes on either side of the target are one step, or 1.5% in size, apart,
or after six tries; `WORTH_A_TRY` allows more on a flat curve. After a search on samples, the first whole encode has the
samples' setting, and later ones move along the samples' slope.

Each try depends only on the earlier ones, so a local and a served search make the same tries.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from framegauge.batch.summary import Measurement
from framegauge.batch.targets import meets
from framegauge.codecs.rate_range import RateRange
from framegauge.errors import InputError
from framegauge.threshold import Threshold, parse_thresholds

TRIES = 6
"""For each target, unless its curve is nearly flat."""
CLOSE_ENOUGH = 1.015
WORTH_A_TRY = (*[CLOSE_ENOUGH] * TRIES, 1.1, 1.5, 1.5)
"""A target's nth try is made only while the encode that meets it is over this many times the size of one that fails."""
OVERSHOOT_FROM = 3
"""After this many tries, all on one side of the target, the next aims past it."""
MOST_OVERSHOOT = 2.5
"""The most that `_overshoot` gives, since noise can make it anything."""
FIRST_STRIDE = 1 / 8
"""Of the range, as is the next."""
LEAST_BASE = 1 / 32
"""Between tries that are nearer than this, the slope is mostly noise."""
NEAR_THE_END = 1 / 5
"""A secant leads to a lossless setting only from a try that is this near to it."""
MOST_SAMPLES = 100
SLOPE_TOLERANCE, SCORE_TOLERANCE = 0.3, 1 / 200
"""How far a title's slope may be from its samples', and a score from a smooth curve, as a share of the range."""
WORTH_A_WHOLE_ENCODE = 1.05
"""A title that meets its target is encoded again only if it is this many times the size that the samples promise."""

Tries = Sequence[tuple[str, Measurement]]


@dataclass(frozen=True)
class Search:
    """Of one source, encoder and size. The targets take turns, and share their tries. It is stored with a job."""

    rates: RateRange
    targets: list[str]
    samples: int | None = None
    """How many samples of the source to search on first."""

    @property
    def most_tries(self) -> int:
        return len(WORTH_A_TRY) * len(self.targets)

    def next_value(self, tries: Tries, on_samples: Tries = ()) -> str | None:
        """After these values and their outcomes, in the order that they were tried. None at the end.

        Given a whole search `on_samples`, it only confirms and corrects what that found.
        """
        if not (tries or on_samples):
            return self.rates.first
        values = _by_rising_rate(self.rates.values(), on_samples or tries)
        placed, guide = ([(values.index(value), measured) for value, measured in it] for it in (tries, on_samples))
        lossless = sum(1 for _ in itertools.takewhile(self.rates.is_lossless, reversed(values)))
        scale, count = _Scale(len(values), len(values) - lossless), 0 if on_samples else 1
        for turn, target in enumerate(parse_thresholds(self.targets, "a target")):
            # Without samples, the first target has had the first try.
            for made in range(turn == 0 and not on_samples, len(WORTH_A_TRY)):
                tried = dict(placed[:count])
                if guide:
                    place = _guided_place(dict(guide), tried, target, scale, made)
                else:
                    place = _next_place(tried, target, scale, made)
                if place is None:
                    break
                if place in tried:  # for another target
                    continue
                if count == len(tries):
                    return values[place]
                count += 1
        return None


@dataclass(frozen=True)
class _Scale:
    """Of the values, by rising rate."""

    count: int
    lossy: int
    """Those from this place on are lossless, and so all the same."""


def check_samples(samples: int | None, targets: Sequence[str]) -> None:
    if samples is not None and not targets:
        raise InputError("samples are for a search; give a target too")
    if samples is not None and not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"a search takes from 1 to {MOST_SAMPLES} samples, not {samples}")


def _by_rising_rate(values: list[str], tries: Tries) -> list[str]:
    """An option may run the other way than its name suggests, which the first two tries show."""
    sizes = [measured.bytes or 0 for _, measured in sorted(tries[:2], key=lambda one: values.index(one[0]))]
    return values[::-1] if sizes[0] > CLOSE_ENOUGH * sizes[-1] else values


def _bracket(tried: dict[int, Measurement], target: Threshold, scale: _Scale) -> tuple[int, int]:
    """The lowest place that meets the target, and the highest below it. Either may lie just off the scale."""
    above = min((place for place, measured in tried.items() if meets(measured, target)), default=scale.count)
    return max((place for place in tried if place < above), default=-1), above


def _is_closed(below: int, above: int, scale: _Scale) -> bool:
    return above - below == 1 or below >= scale.lossy or (below == scale.lossy - 1 and above < scale.count)


def _between(aim: float, below: int, above: int, scale: _Scale) -> int:
    """The nearest lossy place that is still open, and a lossless one only once there is none."""
    if below == scale.lossy - 1:
        return scale.count - 1
    return min(max(math.ceil(aim), below + 1), min(above, scale.lossy) - 1)


def _next_place(tried: dict[int, Measurement], target: Threshold, scale: _Scale, made: int) -> int | None:
    """`made` is how many tries this target has had."""
    (below, above), count = _bracket(tried, target, scale), scale.count
    if _is_closed(below, above, scale) or _size_ratio(tried, below, above) <= WORTH_A_TRY[made]:
        return None
    margins = {place: _margin(measured, target) for place, measured in tried.items()}
    crossing = _crossing(margins, below, above, LEAST_BASE * count)
    if above == count > scale.lossy and crossing is not None and crossing >= scale.lossy:
        near = scale.lossy - NEAR_THE_END * count
        return count - 1 if below >= near or made >= TRIES else math.ceil((near + scale.lossy) / 2) - 1
    if made >= TRIES and above == count:  # no target is called out of reach before the end has been tried
        return _between(count, below, above, scale)
    if crossing is None:
        stride = FIRST_STRIDE * count * 2 ** (len(tried) - 1)
        crossing = below + stride if above == count else above - stride if below < 0 else (below + above) / 2
    elif made >= TRIES and crossing > above - 1:  # the secant says that the next step down would fail
        return None
    elif (above == count or below < 0) and made >= OVERSHOOT_FROM:
        # On a curve that flattens, each secant falls short, and the tries would creep up without ever crossing.
        start, way = (above, -1) if below < 0 else (below, 1)
        factor = _overshoot(margins) ** max(made - OVERSHOOT_FROM, 1)
        crossing = start + way * factor * abs(crossing - start)
    return _between(crossing, below, above, scale)


def _guided_place(
    guide: dict[int, Measurement], tried: dict[int, Measurement], target: Threshold, scale: _Scale, made: int
) -> int | None:
    """For the whole title: where the samples met the target, and then along their slope, erring towards more bits."""
    if made == 0:
        below, above = _bracket(guide, target, scale)
        return above if above < scale.count else below
    below, above = _bracket(tried, target, scale)
    if _is_closed(below, above, scale) or (made > 1 and above < scale.count):
        return None
    start = above if above < scale.count else below
    margin = _margin(tried[start], target)
    slope = _slope({place: _margin(it, target) for place, it in guide.items()}, start, LEAST_BASE * scale.count)
    if above == scale.count:
        way = FIRST_STRIDE * scale.count if margin is None or slope is None else abs(margin) / slope
        aim = below + (way * (1 + SLOPE_TOLERANCE) + SCORE_TOLERANCE * scale.count) * 2 ** (made - 1)
        return _between(aim if made < TRIES else scale.count, below, above, scale)
    sizes = {place: math.log(it.bytes) if it.bytes else None for place, it in guide.items()}
    if margin is None or slope is None or (growth := _slope(sizes, start, LEAST_BASE * scale.count)) is None:
        return None
    place = _between(
        above - margin / slope / (1 + SLOPE_TOLERANCE / 2) + SCORE_TOLERANCE * scale.count / 2, below, above, scale
    )
    return place if margin > 0 and growth * (above - place) > math.log(WORTH_A_WHOLE_ENCODE) else None


def _slope(curve: dict[int, float | None], place: int, least_base: float) -> float | None:
    """Between the try that is nearest to `place`, and the next one that is far enough from it and rises."""
    known = sorted(((at, value) for at, value in curve.items() if value is not None), key=lambda it: abs(it[0] - place))
    slopes = ((value - known[0][1]) / (at - known[0][0]) for at, value in known if abs(at - known[0][0]) >= least_base)
    return next((slope for slope in slopes if slope > 0), None)


def _overshoot(margins: dict[int, float | None]) -> float:
    """The whole way to the target over the next step, if each step closes the same share of the gap as the last."""
    nearest, before = sorted(abs(margin) for margin in margins.values() if margin is not None)[:2]
    return before / (before - nearest) if before < MOST_OVERSHOOT * (before - nearest) else MOST_OVERSHOOT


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
    if (value := measured.value_of(target.statistic)) is None:
        return None
    metric = target.statistic.metric
    low, high = metric.range
    softening = 1e-3 * (high - low) if low is not None and high is not None else 1e-3

    def straightened(score: float) -> float:
        if low is None and high is None:
            return score
        from_low = 0 if low is None else math.log(max(score - low, 0) + softening)
        return from_low - (0 if high is None else math.log(max(high - score, 0) + softening))

    return (straightened(value) - straightened(target.value)) * (1 if metric.higher_is_better else -1)
