from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.hvs import DEEPEST, weighted_error

# Tuned versions work in float32 after the transform.
TOLERANCE = 1e-5


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = (planes >> max(sample.depth - DEEPEST, 0) for planes in sample.pair())
    yield Case(weighted_error, (src, pvs, (sample.height, sample.width), 0), rtol=TOLERANCE)
    yield Case(weighted_error, (src * 0, pvs // 8, (sample.height - 7, sample.width - 1), 2), rtol=TOLERANCE)
