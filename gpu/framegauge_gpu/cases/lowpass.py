from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.lowpass import COARSE_DEPTH, next_scale


def cases(sample: Sample) -> Iterator[Case]:
    planes, depth = sample.pair()[0], sample.depth
    for scale in (1, 2, 3):
        yield Case(next_scale, (planes, depth, scale))
        planes, depth = next_scale(planes, depth, scale), COARSE_DEPTH
