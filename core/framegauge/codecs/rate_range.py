"""The values of an encoder's rate option that a search may try."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from framegauge.codecs.encoders import BITS, RATE_LIMITS, Encoder, Values
from framegauge.codecs.options import check_option
from framegauge.errors import InputError

MOST_EVEN_STEPS = 1000
RATIO = 1.01
"""From one value to the next, in a range that has more steps than that, as a bit rate's does."""

_QUANTISERS = ("crf", "qp", "q", "cq", "cq-level", "qindex", "qscale", "layer_rates", "distance")
_USUAL = {"crf": Values(0, 51), "qp": Values(0, 51), "q": Values(1, 31), "quality": Values(0, 100)}
"""For a program whose declaration does not say."""


@dataclass(frozen=True)
class RateRange:
    """Its JSON is stored with the service's jobs."""

    option: str
    first: str
    low: float = 0
    high: float = 0
    step: float = 1
    listed: tuple[str, ...] = ()
    """In place of the range."""

    def values(self) -> list[str]:
        """By rising rate, as far as the option's name tells."""
        values = list(self.listed) or [f"{number:.10g}" for number in self._numbers()]
        return values[::-1] if self.option in _QUANTISERS else values

    def is_lossless(self, value: str) -> bool:
        """x264 rounds a `crf` under 1 down to its lossless quantiser."""
        return self.option in _QUANTISERS and (float(value) == 0 or (self.option == "crf" and 0 < float(value) < 1))

    def _numbers(self) -> list[float]:
        steps = math.floor((self.high - self.low) / self.step + 1e-9)
        if steps <= MOST_EVEN_STEPS:
            return [round(self.low + place * self.step, 6) for place in range(steps + 1)]
        start = max(self.low, self.step)
        rising = (start * RATIO**power for power in range(math.ceil(math.log(max(self.high / start, 1), RATIO))))
        rounded = (round(self.step * round(float(f"{number:.3g}") / self.step), 6) for number in rising)
        return sorted({self.low, self.high, *(number for number in rounded if self.low < number < self.high)})


def rate_to_search(encoder: Encoder, given: Mapping[str, Sequence[str]], *, listed_only: bool) -> RateRange:
    """One `given` value of the rate option is where to start, and several bound the search."""
    option = _option(encoder, given)
    if stepped := [key for key in (*encoder.rate_options, *RATE_LIMITS) if key != option and given.get(key, [])[1:]]:
        raise InputError(f"{encoder.name}: a target searches {option}, so {stepped[0]} can have only one value")
    texts = given.get(option, ())
    for text in texts:
        check_option(encoder, option, text, listed_only=listed_only)
    allowed = encoder.options.get(option) or _undeclared(encoder, option, texts, listed_only)
    numbers = [_number(encoder, option, allowed, text) for text in texts]
    low, high = (min(numbers), max(numbers)) if len(numbers) > 1 else (-math.inf, math.inf)
    if allowed.low <= allowed.high:
        step = allowed.step or (0.1 if allowed.kind == "a number" else 1)
        span = RateRange(option, "", max(low, allowed.low), min(high, allowed.high), step)
    else:
        words = sorted(allowed.words, key=lambda word: _number(encoder, option, allowed, word))
        span = RateRange(option, "", listed=tuple(word for word in words if low <= float(word) <= high))
    if not (values := span.values()):
        raise InputError(f"{encoder.name}: no value of {option} lies from {low:g} to {high:g}")
    if (start := numbers[0] if len(numbers) == 1 else None if numbers else _usual_start(encoder, option)) is None:
        return dataclasses.replace(span, first=values[len(values) // 2])
    return dataclasses.replace(span, first=min(values, key=lambda value: abs(float(value) - start)))


def _option(encoder: Encoder, given: Mapping[str, Sequence[str]]) -> str:
    own = encoder.command.options if encoder.command else [encoder.default_rates.partition("=")[0]]
    candidates = [
        *(key for key in encoder.rate_options if key in given),
        *(key for key in encoder.rate_options if key in own),
        *(key for key in own if encoder.command and key not in (*given, *encoder.defaults)),
        *(key for key, values in given.items() if len(values) > 1),
    ]
    if not candidates:
        raise InputError(f"{encoder.name}: name the option to search and its range, as in {encoder.name}:qp=10,50")
    return candidates[0]


def _undeclared(encoder: Encoder, option: str, texts: Sequence[str], listed_only: bool) -> Values:
    if listed_only:
        raise InputError(f"{encoder.name}: {option!r} is not on the service's list of options, so it is not searched")
    kind = "a number" if any("." in text for text in texts) else "a whole number"
    if len(texts) > 1:
        return Values(-math.inf, math.inf, kind=kind)
    if option not in _USUAL:
        raise InputError(f"{encoder.name}: give the range of {option} to search, as in {encoder.name}:{option}=10,50")
    return dataclasses.replace(_USUAL[option], kind=kind)


def _number(encoder: Encoder, option: str, allowed: Values, text: str) -> float:
    if (number := (BITS if allowed is BITS else Values(kind="a number")).number(text)) is None:
        raise InputError(f"{encoder.name}: a target searches plain numbers, and {option} has {text!r}")
    return number


def _usual_start(encoder: Encoder, option: str) -> float | None:
    key, _, rates = encoder.default_rates.partition("=")
    usual = rates.split(",") if key == option else [encoder.defaults.get(option, "")]
    return Values(kind="a number").number(usual[len(usual) // 2])
