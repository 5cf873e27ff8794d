"""From features to DMOS. It sees no pixels, so it scores libvmaf's stored features as it does ours."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from framegauge.metrics._j247.windows import cut_windows
from framegauge.metrics.dmos.coefficients import Coefficients
from framegauge.metrics.dmos.faults import joined, pooled_quality, squared_damage
from framegauge.metrics.dmos.picture import Features, coding_quality, scene_motion
from framegauge.metrics.dmos.playback import Playback
from framegauge_gpu import Array


@dataclass(frozen=True)
class ScoredWindow:
    periods: slice
    dmos: float
    parts: dict[str, float]
    """The DMOS that it would have with the damage of one part alone. `picture` is all but `time`."""
    motion: float


def as_dmos(quality: Array) -> Array:
    dmos: Array = 1 + 4 * quality
    return dmos


def score_windows(
    fit: Coefficients,
    playback: Playback,
    features: Features,
    motion: Array,
    distance_ratio: float,
    faults: Mapping[str, Array] | None = None,
) -> list[ScoredWindow]:
    """Each array has an entry for each period of `playback`. The video's DMOS is the windows' mean.

    Without the features of the `faults`, the picture is judged by its coding alone.
    """
    smoothness, windows = playback.smoothness(fit.time), []
    for window in cut_windows(len(playback), playback.fps):
        # A held picture weighs no more than it is worth, or a freeze on a good one would raise the picture's part.
        weights = playback.seconds[window] * smoothness[window]
        own, scene = Features(*(feature[window] for feature in features)), scene_motion(motion[window])
        coding = np.average(coding_quality(fit.picture, own, scene, distance_ratio), weights=weights)
        own_faults = {name: feature[window] for name, feature in (faults or {}).items()}
        damage = squared_damage(fit, own_faults, scene, distance_ratio) if faults else {}
        picture = joined(coding, pooled_quality(sum(damage.values(), np.zeros(len(weights))), weights))
        time = playback.quality(fit.time, window, smoothness)
        qualities = {"picture": picture, "time": time, "coding": coding}
        qualities |= {part: pooled_quality(squared, weights) for part, squared in damage.items()}
        parts = {part: float(as_dmos(quality)) for part, quality in qualities.items()}
        windows.append(ScoredWindow(window, float(as_dmos(picture * time)), parts, scene))
    return windows
