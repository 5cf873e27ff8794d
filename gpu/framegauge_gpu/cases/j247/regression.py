from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.regression import sums_by_level
from framegauge_gpu.reference.pictures.resample import to_8_bit


def cases(sample: Sample) -> Iterator[Case]:
    yield Case(sums_by_level, tuple(to_8_bit(planes, sample.depth) for planes in sample.pair()))
