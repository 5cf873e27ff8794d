import dataclasses
from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.levels import LEVELS, apply_curve, level_counts


def cases(sample: Sample) -> Iterator[Case]:
    planes, _ = dataclasses.replace(sample, depth=8).pair()
    extent = (sample.width, sample.height)
    for step_x, step_y, border in ((1, 1, 12), (2, 2, 3), (4, 1, 6)):
        yield Case(level_counts, (planes[:, ::step_y, ::step_x].copy(), step_x, step_y, extent, border))
    yield Case(apply_curve, (planes, np.random.default_rng(0).permutation(LEVELS).astype(np.uint8)))
