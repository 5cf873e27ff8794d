"""The fitted numbers of the model. `benchmarks.dmos_fit` and `benchmarks.dmos_stills` write their file."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

FILE = Path(__file__).with_name("coefficients.json")


@dataclass(frozen=True)
class Picture:
    """None is negative, so a worse feature cannot raise the score."""

    detail_weight: float
    fidelity_weight: float
    stillness_gain: float
    """How much more damage shows in a still scene than in a fast one."""
    distance_exponent: float


@dataclass(frozen=True)
class Time:
    smooth_seconds: float
    """A picture that stays this long is worth half of what it is in continuous motion."""
    interruption_cost: float
    interruption_seconds: float
    """How soon an interruption's cost nears its full size."""


class Fault(NamedTuple):
    """It adds weight × (feature − dead zone) ^ power to the square of the damage."""

    dead_zone: float
    power: int
    weight: float


@dataclass(frozen=True)
class Coefficients:
    picture: Picture
    time: Time
    faults: Mapping[str, Fault]
    """By feature."""


@functools.cache
def shipped() -> Coefficients:
    stored = json.loads(FILE.read_text(encoding="utf-8"))
    faults = {name: Fault(**own) for name, own in stored["faults"].items()}
    return Coefficients(Picture(**stored["picture"]), Time(**stored["time"]), faults)
