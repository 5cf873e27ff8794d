from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.adm import detail

# Tuned versions work in float32.
TOLERANCE = 2e-5


def cases(sample: Sample) -> Iterator[Case]:
    yield Case(detail, (*sample.pair(), sample.depth), rtol=TOLERANCE)
