from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.lowpass import coarser_scales


def cases(sample: Sample) -> Iterator[Case]:
    yield Case(coarser_scales, (sample.pair()[0], sample.depth))
