"""The flags that several commands share."""

import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from framegauge.errors import InputError
from framegauge.options import OPTIONS, keyword

Command = Callable[..., None]

Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to stdout.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write one self-contained page with the charts.")
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="D", help="The service's folder.  [default: ~/.local/share/framegauge]")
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


def comparison_flags(names: Collection[str], *, order: str) -> Callable[[Command], Command]:
    """Gives a command these options of a comparison as flags. It gets their values in `**chosen`.

    `order` lays out `--help`. In it `...` stands for the options that it does not name, and the command's other
    flags come last.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        flags = {name: _parameter(name) for name in names}
        flags |= {it.name: it.replace(kind=it.KEYWORD_ONLY) for it in own if it.kind != it.VAR_KEYWORD}
        first, last = (half.split() for half in order.split("..."))
        laid_out = dict.fromkeys([*first, *(name for name in names if name not in last), *last, *flags])

        command.__signature__ = inspect.Signature([flags[name] for name in laid_out])  # type: ignore[attr-defined]
        command.__annotations__ = {name: flags[name].annotation for name in laid_out}
        return command

    return decorate
