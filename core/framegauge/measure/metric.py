"""A metric's declaration. The CLI, the API, the dashboard and the docs all read it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from framegauge.errors import InputError
from framegauge.measure import percentiles
from framegauge.result import OptionValue

if TYPE_CHECKING:
    from framegauge.measure.meter import Context, Meter
    from framegauge_gpu import Array

Options = Mapping[str, Any]

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


@dataclass(frozen=True)
class Option:
    """A setting of a metric, written `metric:name=value`."""

    name: str
    type: type[bool] | type[int] | type[float] | type[str]
    default: OptionValue
    help: str
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    only_rounds: bool = False
    """Its values give the same score but for rounding, so a model that was fitted under one serves the others."""

    def parse(self, text: str) -> OptionValue:
        if self.type is bool:
            if text.lower() not in _TRUTH:
                raise InputError(f"option {self.name} is true or false, not {text!r}")
            return _TRUTH[text.lower()]
        if self.type is str:
            if self.choices and text not in self.choices:
                raise InputError(f"option {self.name} is one of {', '.join(self.choices)}, not {text!r}")
            return text
        try:
            number = int(text) if self.type is int else float(text)
        except ValueError:
            kind = "a whole number" if self.type is int else "a number"
            raise InputError(f"option {self.name} is {kind}, not {text!r}") from None
        if not (self.minimum <= number <= self.maximum and abs(number) < 1e18):
            raise InputError(f"option {self.name} is from {self.minimum:g} to {self.maximum:g}, not {text}")
        return number


@dataclass(frozen=True, kw_only=True)
class Metric:
    """What a metric is called, takes and gives."""

    name: str
    summary: str
    unit: str
    """Of the score: `dB`, `DMOS`, or empty."""
    range: tuple[float | None, float | None]
    higher_is_better: bool
    meter: "Callable[[Context, Options], Meter]"
    """Raises `NotApplicableError` for input that it cannot measure."""
    values: Mapping[str, str]
    """The name and meaning of each pooled number. The main trace's percentiles are added to them."""
    traces: Mapping[str, str]
    """The name and meaning of each per-frame number. The first is the main one."""
    series: Mapping[str, str] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    pooling: "Callable[[Array], float | Array] | None" = lambda trace: trace.mean()
    """A shot's score from its frames' values of the main trace. None where that is not on the score's scale."""
    prefers_full_range: bool = False
    """Where the SRC is RGB, see both videos as full-range YCbCr 4:4:4, which keeps its levels and sharp colours."""
    in_rgb: "Metric | None" = None
    """Where both videos are RGB, this is measured too, on their own samples. Its values and traces join these."""
    sees_frame_rate: bool = False
    """Whether its score falls for the frames that a lower frame rate leaves out."""
    prints_notes: bool = False
    """Whether the command's table shows its notes, since its score cannot be quoted without them."""
    splittable: bool = True
    """Whether it can be measured in ranges and joined. Its meter is then a `RowMeter`."""
    own_registration: bool = False
    """Under `--align native` it reads both videos whole to line them up, and so cannot be split."""
    holds_windows: bool = False
    """Whether its meter keeps a window's frames until the window ends."""
    host_frames: bool | Callable[[Options], bool] = False
    """Whether its meter reads `Pictures.frames`, under any options or under some."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", {**self.values, **percentiles.MEANINGS})

    @property
    def main_trace(self) -> str:
        return next(iter(self.traces), "")

    def splits(self, align: str) -> bool:
        return self.splittable and not (self.own_registration and align == "native")

    def reads_host_frames(self, options: Options) -> bool:
        return self.host_frames(options) if callable(self.host_frames) else self.host_frames

    def describe(self) -> dict[str, Any]:
        """The declaration as JSON."""
        options = [
            {
                "name": option.name,
                "type": option.type.__name__,
                "default": option.default,
                "help": option.help,
                "choices": list(option.choices),
            }
            for option in self.options
        ]
        return {
            "name": self.name,
            "summary": self.summary,
            "unit": self.unit,
            "range": list(self.range),
            "higher_is_better": self.higher_is_better,
            "options": options,
            "values": {**self.values, **(self.in_rgb.values if self.in_rgb else {})},
            "traces": {**self.traces, **(self.in_rgb.traces if self.in_rgb else {})},
            "series": dict(self.series),
        }
