from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.adm import GAIN_LIMITS, detail

# Tuned versions work in float32.
TOLERANCE = 2e-5


def cases(sample: Sample) -> Iterator[Case]:
    for gain_limits in (GAIN_LIMITS, GAIN_LIMITS[:1], GAIN_LIMITS[1:]):
        yield Case(detail, (*sample.pair(), sample.depth, gain_limits), rtol=TOLERANCE)
