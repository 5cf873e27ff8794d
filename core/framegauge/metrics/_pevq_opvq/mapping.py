"""From indicators to a predicted DMOS: J.247 B.1.12."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from framegauge_gpu import Array

DMOS_RANGE = (1.0, 5.0)
FLASH_OVER_MEDIAN = 5.0

Indicators = Mapping[str, float | Array]


class Term(NamedTuple):
    """One indicator's row of a table: I_min, I_max, w, α and β."""

    low: float
    high: float
    weight: float
    alpha: float
    beta: float

    def at(self, indicator: float | Array) -> Array:
        """J.247 (B-95, B-96)."""
        limited = np.clip(indicator, self.low, self.high)
        contribution: Array = self.weight / (1 + np.exp(self.alpha * limited + self.beta))
        return contribution


class Coefficients(NamedTuple):
    offset: float
    terms: Mapping[str, Term]


COEFFICIENTS = {
    "vga": Coefficients(
        63.1413711,
        {
            "luma": Term(0.0, 26.3458920, 5.5178358, 0.1982675, -1.9184154),
            "chroma": Term(0.0888870, 11.9341383, -61.9967023, 0.8956342, -14.587778),
            "omitted": Term(0.0, 1603.352661, -12.8507869, 0.0026048, 2.3705606),
            "introduced": Term(0.0, 44.0389137, -0.2219432, 0.7256163, -15.768180),
            "frame_repeat": Term(0.0, 3.3093989, 27700.040463, 2.4068676, 11.2761009),
        },
    ),
    "cif": Coefficients(
        1.6945190,
        {
            "luma": Term(0.0, 26.3458919, 5.3172446, 0.18924704, -1.8354605),
            "chroma": Term(0.088887, 11.9341383, 492.6884156, 0.56603720, 7.2721399),
            "omitted": Term(0.0, 1603.35266, -26163.42844, 0.00234274, 10.066421),
            "introduced": Term(0.0, 44.0389137, -1.2873113, 0.04960221, -0.5178041),
            "frame_repeat": Term(0.0, 3.3093988, 0.9729061, 5.57149036, 0.7472324),
        },
    ),
    "qcif": Coefficients(
        -0.9269844,
        {
            "luma": Term(0.0, 26.3458920, 6.1842156, 0.1683161, -1.4493381),
            "chroma": Term(0.0888870, 11.9341383, 2.5008131, 1.3506481, -17.748015),
            "omitted": Term(0.0, 1603.35266, -5699.585091, 0.0036791, 8.7293193),
            "introduced": Term(0.0, 44.0389137, -0.8661656, 0.3119277, -6.7674783),
            "frame_repeat": Term(0.0, 3.3093989, 0.2176915, 6.0962224, -2.4768872),
        },
    ),
}


def predicted_dmos(indicators: Indicators, coefficients: Coefficients) -> Array:
    """J.247 (B-96, B-97), over the indicators given: OPVQ has no `frame_repeat`. Each is a number or an array."""
    score = coefficients.offset + sum(coefficients.terms[name].at(value) for name, value in indicators.items())
    dmos: Array = np.clip(score, *DMOS_RANGE)
    return dmos


def rewards(indicators: Mapping[str, float], coefficients: Coefficients) -> dict[str, float]:
    """The terms that give more for this damage than for none (thesis §3.5.1), and how much more."""
    terms = coefficients.terms
    gains = {name: float(terms[name].at(value) - terms[name].at(0.0)) for name, value in indicators.items()}
    return {name: gain for name, gain in gains.items() if gain > 0}


def flash_reward(introduced: Array, judged: Array, coefficients: Coefficients) -> float:
    """What a few of the `judged` frames add to the score, whose `introduced` is far past that of the others."""
    term = coefficients.terms["introduced"]
    if not len(introduced):
        return 0.0
    flashes = judged & (introduced > max(term.high / 2, FLASH_OVER_MEDIAN * float(np.median(introduced))))
    with_them, without = (np.sqrt(np.square(frames).mean()) for frames in (introduced, introduced[~flashes]))  # (B-88)
    return float(term.at(with_them) - term.at(without))
