"""Walks through the PVS with a model's own search, holding the SRC frame wherever the PVS is frozen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.native import disagreement
from framegauge.metrics._j247.repeats import repeated
from framegauge.metrics._ntt_yonsei.freezes import stands_still
from framegauge.metrics._ntt_yonsei.survey import NativeSurvey
from framegauge.result import Notice
from framegauge_gpu import Array

Search = Callable[[int, int, int], tuple[int, float]]
"""From a step, the SRC frame of the step before and the count of frozen steps since: a SRC frame and its error."""

STRAY_ERROR = 4


@dataclass(frozen=True)
class Registration:
    schedule: Schedule
    frozen: Array | None = None
    """For each row, where the registration itself tells."""
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()


def follow(src_change: Array, pvs_change: Array, delay: int, search: Search) -> tuple[Array, Array, Array]:
    """J.247 A.3, step 4 (i to iii): each step's SRC frame, whether it is frozen, and its error."""
    src_repeated, pvs_repeated = repeated(src_change), repeated(pvs_change)
    steps, last = len(pvs_change), len(src_change) - 1
    frames, frozen, errors = np.zeros(steps, np.int64), np.zeros(steps, bool), np.zeros(steps)
    frame, error, counter = min(max(delay, 0), last), 0.0, 0
    for step in range(steps):
        due = min(frame + counter + 1, last)
        frozen[step] = stands_still(pvs_change[step], pvs_repeated[step], src_change[due], src_repeated[due])
        if not frozen[step]:
            held = frame
            frame, error = search(step, held, counter)
            # A freeze goes on through a quiet moment of the source, and through the encoder's refresh of the picture.
            frozen[step] = counter > 0 and frame == held
        counter = counter + 1 if frozen[step] else 0
        frames[step], errors[step] = frame, error
    return frames, frozen, errors


def common_steps(frames: Array, errors: Array, delay: int, src_frames: int) -> slice:
    """The steps that the global delay puts inside the SRC, and those next to them that match as well.

    A stall pushes real frames outside; a leader or trailer is left out.
    """
    start = min(max(-delay, 0), len(frames) - 1)
    stop = max(min(src_frames - delay, len(frames)), start + 1)
    matching = errors <= STRAY_ERROR * np.quantile(errors[start:stop], 0.9) + 1
    while start > 0 and frames[start] > 0 and matching[start - 1]:
        start -= 1
    while stop < len(frames) and frames[stop - 1] < src_frames - 1 and matching[stop]:
        stop += 1
    return slice(start, stop)


def register_by(name: str, survey: NativeSurvey, dx: int, dy: int, delay: int, search: Search) -> Registration:
    context, src_change = survey.context, survey.of("src", "change")
    frames, frozen, errors = follow(src_change, survey.of("pvs", "change"), delay, search)
    kept = common_steps(frames, errors, delay, len(src_change))
    schedule, frozen = Schedule(survey.shown[kept], frames[kept], dx, dy), frozen[kept]
    frozen[0] = False
    note = (
        f"Its own registration found dx {dx}, dy {dy} and a delay of {delay} frames, and paired PVS frames "
        f"{schedule.pvs[0]} to {schedule.pvs[-1]} with SRC frames {schedule.src[0]} to {schedule.src[-1]}: "
        f"{frozen.sum()} frozen, {len(frames) - len(schedule)} left out at the ends."
    )
    warnings = disagreement(name, context, schedule.pvs, schedule.src, ~repeated(src_change))
    if (dx, dy) != (context.pairing.dx, context.pairing.dy):
        message = (
            f"{name}'s own registration found a shift of dx {dx}, dy {dy}, and --align auto one of "
            f"dx {context.pairing.dx}, dy {context.pairing.dy}, so its score may count a shift as damage."
        )
        warnings.append(Notice("native_registration_differs", message))
    return Registration(schedule, frozen, [note], warnings)
