from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.profiles import column_means, row_means


def cases(sample: Sample) -> Iterator[Case]:
    luma, _ = sample.pair()
    for kernel in (column_means, row_means):
        yield Case(kernel, (luma, sample.depth, 3))
