"""Exit codes, and messages to the user."""

import sys

EXIT_GATE_FAILED = 1
EXIT_USAGE = 2
EXIT_FAILURE = 3
EXIT_INTERRUPTED = 130


def say(message: str) -> None:
    """One line on stderr, with nothing in it that a terminal would act on."""
    from framegauge.text import printable

    print(f"framegauge: {printable(message)}", file=sys.stderr)
