"""Pools a trace as libvmaf does."""

import numpy as np

from framegauge_gpu import Array


def pooled(frames: Array) -> dict[str, float]:
    # The harmonic mean is shifted by 1, so that a frame of 0 does not make it 0.
    harmonic = 1 / np.mean(1 / (frames + 1)) - 1 if frames.min() > -1 else np.nan
    return {"mean": frames.mean(), "harmonic_mean": harmonic, "min": frames.min(), "max": frames.max()}


def meanings(name: str) -> dict[str, str]:
    """Of what `pooled` gives, for a metric's declaration."""
    return {
        "mean": f"Mean of the frames' {name} (the score)",
        "harmonic_mean": "libvmaf's harmonic mean, which gives low frames more weight",
        "min": f"The lowest {name} of a frame",
        "max": f"The highest {name} of a frame",
    }
