"""The flags that several commands share."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS, keyword

Command = Callable[..., None]

TableOrJson = Annotated[Literal["table", "json"], typer.Option(help="How to print it.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to stdout.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write one self-contained page with the charts.")
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="The service's folder.  [default: ~/.local/share/framegauge]")
]
Server = Annotated[str | None, typer.Option(metavar="URL", envvar="FRAMEGAUGE_SERVER", help="The service's address.")]
FailUnder = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Exit 1 if this metric is worse than VALUE, or coverage is low."),
]
MinCoverage = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="The least share of the SRC's time, and of its picture, that passes.  [default: 0.95 in a gate]",
    ),
]
FailOn = Annotated[
    list[str] | None, typer.Option(metavar="CODE", help="Exit 1 if a result has a warning with this code.")
]
Label = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Text to find it by, such as a build.")]

# Of `batch` and `sweep`.
Anchor = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoder that BD-rates are against.  [default: the first]")
]
SummaryFormat = Annotated[Literal["table", "json", "csv"], typer.Option(help="CSV has a row for each pair.")]
Results = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write each pair's full result here, with its traces.")
]
BatchServer = Annotated[str | None, typer.Option(metavar="URL", help="Run on this service, as one job for each row.")]
BatchName = Annotated[
    str | None, typer.Option("--name", metavar="NAME", help="With --server, what to list it under, such as nightly.")
]


def read_labels(texts: list[str] | None) -> dict[str, str]:
    if bad := [text for text in texts or [] if "=" not in text]:
        raise InputError(f"--label is written KEY=VALUE, not {bad[0]!r}")
    return dict(text.split("=", 1) for text in texts or [])


def _flag(name: str) -> Any:
    option = OPTIONS[name]
    names = filter(None, (f"--{name.replace('_', '-')}", option.short_flag))
    metavar = option.metavar or "|".join(option.choices) or None
    return typer.Option(*names, metavar=metavar, envvar=option.envvar, help=option.help)


Backend = Annotated[str, _flag("backend")]
Threads = Annotated[int | None, _flag("threads")]


def _parameter(name: str) -> inspect.Parameter:
    option = OPTIONS[name]
    return keyword(name, Annotated[option.typed(option.kind.flag), _flag(name)], option.default)


def comparison_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Gives a command these options of a comparison as flags."""
    return added_flags([_parameter(name) for name in names])


def added_flags(added: Sequence[inspect.Parameter]) -> Callable[[Command], Command]:
    """Gives a command these flags after its own. It gets their values as its `**` argument."""

    def decorate(command: Command) -> Command:
        own = [it for it in inspect.signature(command).parameters.values() if it.kind != it.VAR_KEYWORD]
        parameters = [*own, *added]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {it.name: it.annotation for it in parameters}
        return command

    return decorate
