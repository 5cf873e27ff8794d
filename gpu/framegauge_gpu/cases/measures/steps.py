from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.steps import step_sums


def cases(sample: Sample) -> Iterator[Case]:
    columns = (np.arange(sample.width - 1) % 8 == 7).astype(np.uint8)
    rows = (np.arange(sample.height - 1) % 8 == 2).astype(np.uint8)
    yield Case(step_sums, (*sample.pair(), columns, rows))
