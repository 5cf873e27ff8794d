"""Exit codes, and messages to the user."""

import sys
from typing import TYPE_CHECKING

from framegauge.errors import FramegaugeError, InputError
from framegauge.text import printable

if TYPE_CHECKING:
    from framegauge.gate import Gate
    from framegauge.result import Result

EXIT_GATE_FAILED = 1
EXIT_USAGE = 2
EXIT_FAILURE = 3
EXIT_INTERRUPTED = 130


def say(message: str) -> None:
    """One line on stderr, with nothing in it that a terminal would act on."""
    print(f"framegauge: {printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def say_error(error: FramegaugeError, prefix: str = "") -> int:
    """Returns the exit code. `prefix` names the PVS, where there are several."""
    say(f"error: {prefix}{str(error).removeprefix(prefix)}")
    return EXIT_USAGE if isinstance(error, InputError) else EXIT_FAILURE


def say_verdict(result: "Result", gate: "Gate", prefix: str, *, with_warnings: bool) -> int:
    """Returns the exit code. A table on stdout has the warnings already."""
    for warning in result.warnings if with_warnings else []:
        warn(prefix + warning.message)
    failures = gate.failures(result)
    for failure in failures:
        say(f"gate failed: {prefix}{failure}")
    return EXIT_GATE_FAILED if failures else 0
