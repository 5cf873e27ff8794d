"""The clock of a transport stream, which starts afresh at a splice and wraps every 26.5 hours."""

import itertools
from collections.abc import Sequence

import numpy as np

RESTARTING_FORMATS = ("mpegts", "mpeg")
LONGEST_GAP = 10.0
"""In seconds. FFmpeg's players, too, take a longer one for a new clock and do not wait."""
WRAP = 1 << 33
"""In ticks. FFmpeg undoes only a wrap that follows the file's first timestamp, and none after a splice."""

Stamps = Sequence[int | None]


def is_restart(before: int | None, after: int | None, tick: float) -> bool:
    """Whether one clock cannot have given these two timestamps, which should rise, to frames in a row."""
    return before is not None and after is not None and (after - before) % WRAP * tick > LONGEST_GAP


def clock_restarts(rising: Stamps, tick: float) -> tuple[int, ...]:
    """The frames that begin a new clock, from packets' decoding times or decoded frames' presentation times."""
    return tuple(frame for frame, pair in enumerate(itertools.pairwise(rising), 1) if is_restart(*pair, tick))


def joined(stamps: Stamps, restarts: Sequence[int]) -> Stamps:
    """Presentation times on one clock: each part follows the one before by the usual gap between frames."""
    if not restarts or None in stamps:
        return stamps
    parts = np.split(np.unwrap(np.array(stamps, np.int64), period=WRAP), restarts)
    gaps = np.sort(np.concatenate([np.diff(np.sort(part)) for part in parts]))
    for before, part in itertools.pairwise(parts):
        part += before.max() + (gaps[len(gaps) // 2] if len(gaps) else 0) - part.min()
    on_one_clock: list[int | None] = np.concatenate(parts).tolist()
    return on_one_clock
