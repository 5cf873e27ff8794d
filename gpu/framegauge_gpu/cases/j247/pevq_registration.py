import dataclasses
from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.pevq_registration import NUDGES, nudge, nudge_errors, spatial_aspects


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = dataclasses.replace(sample, depth=8).pair()
    rows = np.arange(sample.frames)
    yield Case(spatial_aspects, (src, 13), rtol=1e-5, atol=1e-6)
    yield Case(nudge_errors, (src, pvs, rows, rows[::-1].copy(), 3))
    for first in range(0, len(NUDGES), sample.frames):
        yield Case(nudge, (pvs, (first + rows) % len(NUDGES)))
