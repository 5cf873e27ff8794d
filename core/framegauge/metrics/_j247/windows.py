"""The models were fitted on 8-second clips, so longer video is scored in windows."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from framegauge.measure.meter import Outcome
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import FORMAT_PIXELS
from framegauge.result import Notice, Window
from framegauge.video.frames import Layout
from framegauge_gpu import Array

WINDOW_SECONDS = 8.0
ONE_WINDOW_SECONDS = 12.0
FASTEST_IN_MEMORY_FPS = 60

WORST_WINDOW = {"worst_window": "Score of the worst window"}


def cut_windows(steps: int, fps: float) -> list[slice]:
    """Equal windows whose length is nearest to 8 s; one for up to 12 s."""
    seconds, count = steps / fps, 1
    if seconds > ONE_WINDOW_SECONDS:
        fewer = max(2, int(seconds // WINDOW_SECONDS))
        count = min(steps, min(fewer, fewer + 1, key=lambda n: abs(seconds / n - WINDOW_SECONDS)))
    edges = [steps * index // count for index in range(count + 1)]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def window_memory(layout: Layout, fps: float, seconds: float = WINDOW_SECONDS) -> int:
    """How many bytes a window's frames of both videos may take in memory, while they wait for its level correction.

    Frames up to VGA are measured at full size, and stay in memory. The reduced copies of larger ones wait on disk,
    since they would add 0.8 MB for each frame to what the decoders of a large picture take.
    """
    if layout.width * layout.height > FORMAT_PIXELS["vga"]:
        return 0
    return 2 * layout.frame_bytes * round(seconds * min(fps, FASTEST_IN_MEMORY_FPS))


def pool_windows(
    schedule: Schedule,
    windows: Sequence[slice],
    scores: Sequence[float],
    indicators: Sequence[Mapping[str, float]],
    traces: Mapping[str, Array],
    notes: Sequence[str] = (),
    warnings: Sequence[Notice] = (),
) -> Outcome:
    """A model's outcome: the mean of its windows' scores and indicators, with the worst score."""
    values = {name: float(np.mean([window[name] for window in indicators])) for name in indicators[0]}
    spans = [(int(schedule.pvs[window.start]), int(schedule.pvs[window.stop - 1])) for window in windows]
    return Outcome(
        score=float(np.mean(scores)),
        values={**values, "worst_window": min(scores)},
        traces=traces,
        windows=[
            Window(first, last - first + 1, float(score)) for (first, last), score in zip(spans, scores, strict=True)
        ],
        notes=notes,
        warnings=warnings,
        window_values=indicators,
    )
