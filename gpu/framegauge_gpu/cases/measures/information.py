from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.information import spatial_information, temporal_information


def cases(sample: Sample) -> Iterator[Case]:
    now, before = sample.pair()
    levels = 255 * np.sqrt(np.linspace(0, 1, 1 << sample.depth))
    yield Case(spatial_information, (now, levels), rtol=1e-10)
    yield Case(temporal_information, (now, before, levels), rtol=1e-10)
