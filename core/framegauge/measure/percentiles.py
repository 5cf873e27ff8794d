"""The percentiles that every metric's main trace is pooled to."""

import math

import numpy as np

from framegauge_gpu import Array

PERCENTILES = {"p1": 1, "p5": 5, "median": 50, "p95": 95}
MEANINGS = {name: f"{share}% of the frames are under this" for name, share in PERCENTILES.items()}


def percentiles_of(trace: Array) -> dict[str, float]:
    """Of the frames that have a value, interpolated linearly between the two nearest."""
    known = trace[np.isfinite(trace)]
    return {name: float(np.percentile(known, share)) if len(known) else math.nan for name, share in PERCENTILES.items()}
