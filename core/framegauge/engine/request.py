"""What to measure and how, checked before any file is opened."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack, cast

from framegauge.errors import InputError
from framegauge.measure.option_files import FileOption, FileValue, ReadFile, read_local
from framegauge.options import JOB_OPTIONS, MEASURING_OPTIONS, Options, checked, read_areas
from framegauge.registry import Choice, choose_metrics
from framegauge.result import Area
from framegauge.video.files.timecode import Time
from framegauge.video.inputs import Limits, RawFormat, parse_size

if TYPE_CHECKING:
    from framegauge.fitted.model import Model


@dataclass(frozen=True)
class Request:
    options: Options
    """Every option, checked and with its default. The other fields are parsed from them."""
    choices: Sequence[Choice]
    raw: RawFormat
    display: tuple[int, int] | None
    start: Time | None
    duration: Time | None
    threads: int
    limits: Limits
    models: "Mapping[str, Model]" = field(default_factory=dict)
    """Fitted models, by metric."""
    read_file: ReadFile = read_local
    """Gives the files that metrics' options name."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "choices", [_with_files(choice, self.read_file) for choice in self.choices])

    @classmethod
    def parse(
        cls, *, limits: Limits | None = None, read_file: ReadFile = read_local, **given: Unpack[Options]
    ) -> "Request":
        """Raises `InputError` for a value that cannot be used. `model` holds JSON objects, never paths."""
        options = checked(given)
        choices, models = choose_metrics(options["metrics"]), dict[str, "Model"]()
        if options["model"]:
            from framegauge.fitted.apply import with_models

            choices, models = with_models(choices, cast(Sequence[Mapping[str, Any]], options["model"]))
        start, duration = (
            None if time is None else Time.parse(name, time)
            for name, time in (("start", options["start"]), ("duration", options["duration"]))
        )
        if duration and not (duration.seconds or duration.frames):
            raise InputError("duration must be more than 0")
        limits, display = limits or Limits(), None if options["display"] is None else parse_size(options["display"])
        if display and max(display) > limits.max_side:
            raise InputError(
                f"a display of {display[0]}x{display[1]} is past the limit of {limits.max_side} pixels a side"
            )
        return cls(
            options=options,
            choices=choices,
            raw=RawFormat.parse(options["size"], options["pix_fmt"], options["fps"]),
            display=display,
            start=start,
            duration=duration,
            threads=options["threads"] or usable_cores(),
            limits=limits,
            models=models,
            read_file=read_file,
        )

    @property
    def align(self) -> str:
        return self.options["align"]

    @property
    def backend(self) -> str:
        return self.options["backend"]

    @property
    def max_frames(self) -> int | None:
        return self.options["max_frames"]

    @property
    def ignore(self) -> list[Area]:
        return [Area(*area) for area in read_areas(self.options["ignore"])]

    def identity(self) -> dict[str, object]:
        """All that decides the result. Parsed where it can be, so that two ways to write the same thing agree."""
        given = {name: value for name, value in self.options.items() if name in JOB_OPTIONS.keys() & MEASURING_OPTIONS}
        return {
            **given,
            **dataclasses.asdict(self.raw),
            "metrics": [(choice.key, choice.options, choice.by_name) for choice in self.choices],
            "files": [
                it.sha256 for choice in self.choices for it in choice.options.values() if isinstance(it, FileValue)
            ],
            "display": self.display,
            "ignore": self.ignore,
            "start": self.start,
            "duration": self.duration,
            "model": sorted(model.sha256 for model in self.models.values()),
        }


def _with_files(choice: Choice, read_file: ReadFile) -> Choice:
    declared = (option for option in choice.metric.options if isinstance(option, FileOption))
    files = {option.name: option.loaded(choice.options[option.name], read_file) for option in declared}
    return dataclasses.replace(choice, options=choice.options | files)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
