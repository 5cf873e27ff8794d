"""The note that says what cost a score the most. The table and the pages show it beside the score."""

from collections.abc import Iterable

CAUSE = "The loss is "
"""How it starts, here and in `report/web/result/scores.js`."""


def cause_in(notes: Iterable[str]) -> str:
    """Such as `mostly colour`, or nothing."""
    return next((note.removeprefix(CAUSE).removesuffix(".") for note in notes if note.startswith(CAUSE)), "")
