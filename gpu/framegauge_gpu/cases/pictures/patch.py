from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.patch import TAPS, WEIGHT_BITS, patched


def cases(sample: Sample) -> Iterator[Case]:
    planes, _ = sample.pair()
    generator, size = np.random.default_rng(0), sample.width * sample.height
    places = np.arange(size - 1, -1, -16)
    sources = generator.integers(0, size, (len(places), TAPS))
    weights = generator.multinomial(1 << WEIGHT_BITS, [1 / TAPS] * TAPS, len(places))
    yield Case(patched, (planes, *(table.astype(np.int32) for table in (places, sources, weights))))
