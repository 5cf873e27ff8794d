"""A fitted model. Its JSON is a stored format: fields may be added, with defaults, and never changed."""

import hashlib
import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from framegauge.errors import InputError
from framegauge.metrics._pevq_opvq.mapping import COEFFICIENTS, DMOS_RANGE, Coefficients, Term
from framegauge.result import OptionValue
from framegauge.stats.cubic import Cubic, least_slope
from framegauge_gpu import Array

MODEL_FORMAT = 1
MAX_CHARACTERS = 32 << 10
MAX_BRACKETS = 128
_PEVQ = tuple(COEFFICIENTS["vga"].terms)
INDICATORS = {"pevq": _PEVQ, "opvq": tuple(name for name in _PEVQ if name != "frame_repeat")}

Number = Annotated[float, Field(ge=-1e15, le=1e15, strict=True)]
NotNegative = Annotated[float, Field(ge=0, le=1e15, strict=True)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class CubicMapping(_Part):
    """From a metric's score to the viewers' scale. See `Cubic`."""

    kind: Literal["cubic"] = "cubic"
    low: Number
    high: Number
    coefficients: tuple[Number, Number, Number, Number]

    @property
    def cubic(self) -> Cubic:
        return Cubic(self.low, self.high, self.coefficients, sum(self.coefficients[1:]) >= 0)

    @model_validator(mode="after")
    def _is_monotone(self) -> Self:
        rising = [c if self.cubic.increasing else -c for c in self.coefficients[1:]]
        if self.low >= self.high:
            raise ValueError("low must be under high")
        if least_slope([0, *rising]) < -1e-6 * max(map(abs, rising)):
            raise ValueError("the cubic is not monotone")
        return self


class Sigmoid(_Part):
    """J.247 (B-95, B-96), under the OPVQ thesis's constraints (3.62): more damage never scores higher."""

    low: NotNegative
    high: NotNegative
    weight: NotNegative
    alpha: NotNegative
    beta: Number

    @model_validator(mode="after")
    def _is_finite_throughout(self) -> Self:
        if self.low > self.high or self.alpha * self.high + self.beta > 700:
            raise ValueError("low must not be over high, nor alpha × high + beta over 700")
        return self


class SigmoidMapping(_Part):
    """From PEVQ's or OPVQ's indicators to a score of 1 to 5, which are `worst` and `best` on the viewers' scale."""

    kind: Literal["sigmoids"] = "sigmoids"
    offset: Number
    terms: dict[str, Sigmoid]
    worst: Number
    best: Number

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.offset, {name: Term(**term.model_dump()) for name, term in self.terms.items()})

    def on_viewers_scale(self, score: Array) -> Array:
        bottom, top = DMOS_RANGE
        rating: Array = self.worst + (score - bottom) / (top - bottom) * (self.best - self.worst)
        return rating


class Model(_Part):
    name: str = Field(min_length=1, max_length=200)
    metric: str = Field(min_length=1, max_length=200)
    options: dict[str, OptionValue]
    """Those that the metric was measured with."""
    constants: Literal["qcif", "cif", "vga"] | None
    """The J.247 format of the clips, for the metrics that have one."""
    scale: Literal["MOS", "DMOS"]
    mapping: CubicMapping | SigmoidMapping = Field(discriminator="kind")
    sha256: str = ""
    """Of the whole document's content, however it is laid out. It is worked out, not stored."""

    @model_validator(mode="after")
    def _maps_its_metric(self) -> Self:
        if isinstance(self.mapping, SigmoidMapping):
            if self.metric not in INDICATORS:
                raise ValueError(f"only {' and '.join(INDICATORS)} have a mapping of sigmoids")
            if set(self.mapping.terms) != set(INDICATORS[self.metric]):
                raise ValueError(f"the terms of {self.metric} are {', '.join(INDICATORS[self.metric])}")
            if self.mapping.worst == self.mapping.best:
                raise ValueError("worst and best must differ")
        return self

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Model":
        """Read what `fit` wrote, in this release or an earlier one."""
        if not isinstance(stored, Mapping) or not {"format", "mapping"} <= set(stored):
            raise InputError("not a model: it must be the JSON object that `framegauge fit` writes")
        if stored["format"] != MODEL_FORMAT:
            raise InputError(f"model format {str(stored['format'])[:20]} is not one that this release reads")
        try:
            return cls.model_validate({**stored, "sha256": _digest(stored)})
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"{part}." for part in first["loc"]).removesuffix(".")
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError(f"not a model: {place}: {cause}" if place else f"not a model: {cause}") from None


def _digest(stored: Mapping[str, Any]) -> str:
    try:
        text = json.dumps(dict(stored))
        if len(text) > MAX_CHARACTERS or text.count("{") + text.count("[") > MAX_BRACKETS:
            raise InputError("not a model: it is far larger than one")
        same_numbers = json.loads(text, parse_int=float)  # other programs write 1.0 as 1
        canonical = json.dumps(same_numbers, sort_keys=True, ensure_ascii=False, allow_nan=False).encode()
    except (TypeError, ValueError, RecursionError):
        raise InputError("not a model: it holds something that strict JSON cannot") from None
    return hashlib.sha256(canonical).hexdigest()
