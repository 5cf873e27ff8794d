"""The equivalent freeze length of J.247 A.4.5."""

import functools
import math
from collections.abc import Sequence

from framegauge.metrics._ntt_yonsei.freezes import showings
from framegauge_gpu import Array

# Table A.1: p, q and r of g(x) = p x + q log10(x) + r, by the length of the freeze that is added.
G_COEFFICIENTS = {
    2: (0.03, 1.99, 1.33),
    3: (0.06, 1.53, 2.11),
    4: (0.13, 1.06, 2.83),
    5: (0.16, 9.01, 1.34),
    6: (0.18, 15.38, -5.23),
    7: (0.21, 21.47, -11.33),
    8: (0.24, 24.84, -16.37),
}
NEWTON_STEPS = 20


def g(length: int, x: float) -> float:
    p, q, r = G_COEFFICIENTS[length]
    return p * x + q * math.log10(x) + r


def inverse_g(length: int, value: float) -> float:
    """By Newton's method in log x. There g is convex, so from a start above the root it cannot overshoot."""
    p, q, r = G_COEFFICIENTS[length]
    x = max(1.0, (value - r) / p)
    for _ in range(NEWTON_STEPS):
        x *= math.exp((value - g(length, x)) / (p * x + q / math.log(10)))
    return x


def add_freeze(equivalent: float, length: int) -> float:
    """The integration function f."""
    return g(length, inverse_g(length, equivalent) + length) if length in G_COEFFICIENTS else equivalent + length


def equivalent_freeze_length(lengths: Sequence[int]) -> float:
    return functools.reduce(add_freeze, lengths[1:], float(lengths[0])) if lengths else 1.0


def freezes_by_window(frozen: Array, windows: Sequence[slice]) -> list[list[int]]:
    """The freezes' lengths, counting every showing of the picture.

    A freeze goes whole to the window that holds its middle. One longer than half a window is shared among those that
    it covers, which would otherwise seem unharmed.
    """
    firsts, lengths = showings(frozen)
    firsts, lengths = firsts[lengths > 1], lengths[lengths > 1]
    middles, short = firsts + lengths // 2, 2 * lengths <= windows[0].stop - windows[0].start
    by_window = []
    for window in windows:
        parts = (firsts + lengths).clip(window.start, window.stop) - firsts.clip(window.start, window.stop)
        parts[short] = (lengths * (window.start <= middles) * (middles < window.stop))[short]
        by_window.append(parts[parts > 1].tolist())
    return by_window
