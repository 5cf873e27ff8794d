"""Builds the command line from `commands/`, and turns errors into one line and an exit code."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from framegauge.errors import InputError
from framegauge.version import __version__
from framegauge_cli import commands
from framegauge_cli.exits import EXIT_FAILURE, EXIT_INTERRUPTED, EXIT_USAGE, say, say_error

FIRST_IN_HELP = ("compare", "batch", "sweep", "serve", "submit", "worker")


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Align a processed video with its source, and predict what viewers would think of it."""


def build_app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_root)
    names = {module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)}
    ordered = [name for name in FIRST_IN_HELP if name in names] + sorted(names - set(FIRST_IN_HELP))
    for name in arguments[:1] if arguments and arguments[0] in names else ordered:
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}").command)
    return app


def run(arguments: list[str]) -> int:
    try:
        code = build_app(arguments)(arguments or ["--help"], prog_name="framegauge", standalone_mode=False)
    except InputError as error:
        return say_error(error)
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
        return EXIT_USAGE
    except (KeyboardInterrupt, typer.Abort):
        return EXIT_INTERRUPTED
    except Exception as error:
        if os.environ.get("FRAMEGAUGE_DEBUG"):
            import traceback

            traceback.print_exc()
        say(f"error: {str(error) or type(error).__name__}")
        return EXIT_FAILURE
    return code if isinstance(code, int) else 0


def main() -> None:
    # The BLAS's idle threads would spin against ours, and its matrices here are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage. Going through them is a good part of a short run's time.
    # A comparison makes next to none, so it can wait until all of Numba is in.
    gc.set_threshold(500_000 if sys.argv[1:2] == ["compare"] else 50_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
