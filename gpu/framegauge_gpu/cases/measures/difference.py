from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.difference import squared_error


def cases(sample: Sample) -> Iterator[Case]:
    yield Case(squared_error, sample.pair())
