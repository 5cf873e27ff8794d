"""The options of a comparison, each declared once.

The library's calls, the client, the commands, the API's schema, a job's record and the keys under which results are
reused are all made from `Options`. To add one, add its line there, and read it as `request.options[NAME]` or
`context.options[NAME]`. `framegauge --help` imports this module, so it imports nothing heavy.
"""

import functools
import inspect
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypedDict, TypeVar, cast, get_args

from framegauge.errors import InputError
from framegauge.warning_codes import read_codes

P = ParamSpec("P")
R = TypeVar("R")

ModelSource = str | PathLike[str] | Mapping[str, Any]
"""A fitted model's file, or its JSON object."""
Models = ModelSource | Sequence[ModelSource] | None
Rectangle = str | Sequence[int]
"""X,Y,W,H as text, or as four numbers."""
Rectangles = Rectangle | Sequence[Rectangle] | None

MAX_COUNT = 10**18
"""Within 64 bits, with room for sums."""
ALIGN_MODES = ("auto", "constant", "none", "native")
MOST_AREAS = 32


def read_areas(given: Rectangles) -> list[tuple[int, ...]]:
    """In one order however they were given. A text may hold several, with semicolons between."""
    if given is None:
        return []
    is_one = (
        isinstance(given, str) or not isinstance(given, Iterable) or any(isinstance(it, numbers.Real) for it in given)
    )
    areas = set()
    for spec in cast(Iterable[object], [given] if is_one else given):
        written = ",".join(map(str, spec)) if isinstance(spec, Iterable) and not isinstance(spec, str) else str(spec)
        for text in written.strip().removesuffix(";").split(";"):
            found = re.fullmatch(",".join([r"\s*([0-9]{1,9})\s*"] * 4), text)
            if not found or 0 in (area := tuple(map(int, found.groups())))[2:]:
                raise InputError(
                    "an area to ignore is X,Y,W,H in whole pixels of the SRC, with a width and a height above 0, "
                    f"as in 1600,40,280,120, not {text!r}"
                )
            areas.add(area)
    if len(areas) > MOST_AREAS:
        raise InputError(f"at most {MOST_AREAS} areas can be ignored, not {len(areas)}")
    return sorted(areas)


@dataclass(frozen=True, eq=False)
class Kind:
    """How a value is written outside the library."""

    flag: Any
    """Its type on the command line."""
    stored: Any
    """Its type in a job's record."""
    store: Callable[[Any], Any] = lambda value: value
    """Turns a value other than None into that type."""


TEXT = Kind(str, str)
SIZE = Kind(str, str, lambda size: size if isinstance(size, str) else "{}x{}".format(*size))
NUMBER_OR_TEXT = Kind(str, str, str)
COUNT = Kind(int, int)
INDEX = Kind(int, int)
SWITCH = Kind(bool, bool)
METRICS = Kind(list[str], list[str], lambda specs: [specs] if isinstance(specs, str) else list(specs))
CODES = Kind(list[str], list[str], lambda codes: read_codes(codes, "allow") or None)
AREAS = Kind(list[str], list[str], lambda areas: ["{},{},{},{}".format(*it) for it in read_areas(areas)] or None)
MODELS = Kind(list[Path], list[dict[str, Any]], lambda models: [models] if isinstance(models, dict) else models or None)


@dataclass(frozen=True)
class Option:
    kind: Kind
    help: str
    metavar: str | None = None
    default: Any = None
    choices: Sequence[str] = ()
    noun: str | None = None
    """What an error calls it, if not by its name."""
    short_flag: str | None = None
    envvar: str | None = None
    local: bool = False
    """It concerns the machine that measures, so a service's jobs don't take it."""
    verdict_only: bool = False
    """It changes only the verdicts on a result, and not the result."""
    schema: Mapping[str, Any] = field(default_factory=dict)
    """What the API's schema says in place of, or besides, `help`."""

    def typed(self, kind: Any) -> Any:
        """The type `kind`, or None too where that is the default."""
        return kind | None if self.default is None else kind

    def check(self, name: str, value: Any) -> None:
        if self.choices and value not in (*self.choices, self.default):
            raise InputError(f"unknown {self.noun or name} {value!r}; choose from {', '.join(self.choices)}")
        if self.kind is COUNT and value is not None and value < 1:
            raise InputError(f"{name} must be at least 1, not {value}")
        if self.kind is COUNT and value is not None and value > MAX_COUNT:
            raise InputError(f"{name} must be at most {MAX_COUNT}")
        if self.kind is INDEX and value is not None and value < 0:
            raise InputError(f"{name} counts from 0, so it cannot be {value}")
        if self.kind is CODES:
            read_codes(value, name)
        if self.kind is AREAS:
            read_areas(value)


class Options(TypedDict, total=False):
    """Each with the type that the library takes."""

    metrics: Annotated[
        str | Sequence[str] | None,
        Option(
            METRICS,
            "What to measure; `framegauge metrics` lists them.",
            "NAME[:key=value...],...",
            short_flag="-m",
            envvar="FRAMEGAUGE_METRICS",
            schema={
                "description": "`NAME[:key=value...]`, as a list or with commas between.",
                "examples": ["psnr,ssim"],
            },
        ),
    ]
    align: Annotated[
        str,
        Option(
            TEXT,
            "How to align frames.",
            default="auto",
            choices=ALIGN_MODES,
            noun="alignment",
            envvar="FRAMEGAUGE_ALIGN",
            schema={"description": None},
        ),
    ]
    skip_unmatched: Annotated[
        bool,
        Option(SWITCH, "Don't score PVS frames that show nothing of the SRC, such as a slate.", default=False),
    ]
    lower_rate: Annotated[
        str | None,
        Option(
            TEXT,
            "For a PVS at a lower frame rate: score each SRC frame against the picture then on screen, or accept the "
            "score of the frames that it has.",
            choices=("repeat", "skip"),
        ),
    ]
    allow: Annotated[
        str | Sequence[str] | None,
        Option(
            CODES,
            "Pass and rank a PVS in spite of this warning: field_order_differs or hdr_tags_differ.",
            "CODE",
            verdict_only=True,
            schema={"examples": [["hdr_tags_differ"]]},
        ),
    ]
    display: Annotated[
        str | tuple[int, int] | None,
        Option(
            SIZE,
            "Scale both videos to fit a screen of this size before any metric.  [default: the SRC's size]",
            "WxH",
            schema={
                "description": "Scale both videos to fit a screen of this size before any metric.",
                "examples": ["1920x1080"],
            },
        ),
    ]
    ignore: Annotated[
        Rectangles,
        Option(
            AREAS,
            "Leave this rectangle of the SRC out of alignment and of every score, for a logo, a clock or subtitles. "
            "It may be repeated.",
            "X,Y,W,H",
            schema={"examples": [["1600,40,280,120"]]},
        ),
    ]
    backend: Annotated[
        str,
        Option(
            TEXT,
            "What runs the kernels.",
            default="auto",
            choices=("auto", "cupy", "numba", "numpy"),
            envvar="FRAMEGAUGE_BACKEND",
            local=True,
        ),
    ]
    size: Annotated[
        str | tuple[int, int] | None,
        Option(SIZE, "Frame size of raw video.", "WxH", schema={"examples": ["1920x1080"]}),
    ]
    pix_fmt: Annotated[
        str | None,
        Option(
            TEXT,
            "Pixel format of raw video, as in yuv420p10le.",
            "FORMAT",
            schema={"description": "Pixel format of raw video.", "examples": ["yuv420p"]},
        ),
    ]
    fps: Annotated[
        str | float | Fraction | None,
        Option(
            NUMBER_OR_TEXT,
            "Frame rate of raw video and numbered images.",
            "RATE",
            schema={"description": "Frame rate of raw video.", "examples": ["30000/1001"]},
        ),
    ]
    max_frames: Annotated[
        int | None,
        Option(
            COUNT,
            "Read only the first N frames of each video.",
            "N",
            schema={"description": "Read only this many frames of each video."},
        ),
    ]
    threads: Annotated[
        int | None, Option(COUNT, "Threads to use.  [default: all cores]", "N", envvar="FRAMEGAUGE_THREADS", local=True)
    ]
    model: Annotated[
        Models,
        Option(
            MODELS,
            "Apply a model that `framegauge fit` wrote.",
            "FILE",
            schema={
                "description": "The JSON that `framegauge fit` wrote, or a list with one such for each metric.",
            },
        ),
    ]
    film_grain: Annotated[
        str | None,
        Option(TEXT, "With off, AV1 is decoded without its synthetic grain.  [default: on]", choices=("on", "off")),
    ]
    src_stream: Annotated[
        int | None, Option(INDEX, "Which of the SRC's video streams, counted from 0.  [default: the file's]", "N")
    ]
    pvs_stream: Annotated[
        int | None, Option(INDEX, "Which of the PVS's video streams, counted from 0.  [default: the file's]", "N")
    ]
    start: Annotated[
        str | float | None,
        Option(
            NUMBER_OR_TEXT,
            "Measure from this time in the PVS: seconds, HH:MM:SS.mmm, or the timecode HH:MM:SS:FF.",
            "TIME",
            schema={"examples": ["90.5"]},
        ),
    ]
    duration: Annotated[
        str | float | None,
        Option(
            NUMBER_OR_TEXT,
            "Measure only this much of the PVS, in the same forms as the start.",
            "TIME",
            schema={"examples": ["10"]},
        ),
    ]


OPTIONS: Mapping[str, Option] = {name: get_args(hint)[1] for name, hint in Options.__annotations__.items()}
JOB_OPTIONS: Mapping[str, Option] = {name: option for name, option in OPTIONS.items() if not option.local}
MEASURING_OPTIONS = [name for name, option in OPTIONS.items() if not option.verdict_only]


def checked(given: Mapping[str, Any]) -> Options:
    """Every option, with its default where none is given. Raises `InputError` for a value that cannot be used."""
    options = {name: option.default for name, option in OPTIONS.items()} | dict(given)
    for name, value in options.items():
        OPTIONS[name].check(name, value)
    return cast(Options, options)


def for_job(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that a job takes, as its record holds them. None stands for the default."""
    return {
        name: option.default if given[name] is None else option.kind.store(given[name])
        for name, option in JOB_OPTIONS.items()
        if name in given
    }


def keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def takes_options(names: Iterable[str]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spells a function's `**options` out as these keywords, for `help` and `inspect`, and refuses any other."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        declared = [keyword(name, get_args(Options.__annotations__[name])[0], OPTIONS[name].default) for name in names]
        signature = signature.replace(parameters=[*own, *declared])

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> R:
            if unknown := [name for name in keywords if name not in signature.parameters]:
                raise TypeError(f"{function.__qualname__}() got an unexpected keyword argument {unknown[0]!r}")
            return function(*arguments, **keywords)

        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
