"""The time's part of the score. A low rate, a freeze, a stall and a drop are all a wait for the next picture."""

from dataclasses import dataclass

import numpy as np

from framegauge.measure.runs import starts_and_lengths
from framegauge.metrics.dmos.coefficients import Time
from framegauge_gpu import Array

SHORTEST_INTERRUPTION = 0.2
"""In seconds. A shorter wait is only jerky."""
LONGEST_JUMP = 1.0
"""In seconds. A viewer cannot tell how much more than this was cut out."""


@dataclass(frozen=True)
class Playback:
    """An entry for each of the SRC's frame periods that passed on screen.

    A stall adds no entries, so that it cannot move the windows' edges and thin itself out.
    """

    fps: float
    step: Array
    """Where the period's picture first came on, among the steps that it was made from."""
    late: Array
    """How many periods ago that was."""
    wait: Array
    """The seconds from that picture to the next."""
    seconds: Array
    """The period's share of the wait."""

    @classmethod
    def of(cls, src_frames: Array, fps: float) -> "Playback":
        """From the SRC frame that was on screen at each step of 1 / `fps` seconds."""
        starts, held = starts_and_lengths(np.diff(src_frames))
        passed = np.append(np.maximum(np.diff(src_frames[starts]), 1), held[-1])
        waits = (held + np.clip(passed - held, 0, LONGEST_JUMP * fps)) / fps
        periods = np.minimum(held, passed)
        late = np.arange(periods.sum()) - np.repeat(np.cumsum(periods) - periods, periods)
        step, wait, seconds = (np.repeat(each, periods) for each in (starts, waits, waits / periods))
        return cls(fps, step, late, wait, seconds)

    def __len__(self) -> int:
        return len(self.step)

    def smoothness(self, fit: Time) -> Array:
        """For each period, 1 at the SRC's own rate, and towards 0 as its picture stays longer."""
        smoothness: Array = (fit.smooth_seconds + 1 / self.fps) / (fit.smooth_seconds + self.wait)
        return smoothness

    def quality(self, fit: Time, window: slice, smoothness: Array) -> float:
        """From 0 to 1. An interruption costs the time that it takes, and more for having happened at all."""
        waits = self.wait[window][self.late[window] == 0]
        overdue = np.maximum(waits - max(SHORTEST_INTERRUPTION, 1 / self.fps), 0)
        interruptions = -np.expm1(-overdue / fit.interruption_seconds).sum()
        in_motion = np.average(smoothness[window], weights=self.seconds[window])
        return float(in_motion * np.exp(-fit.interruption_cost * interruptions))
