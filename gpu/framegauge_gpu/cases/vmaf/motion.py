from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.motion import smoothed_change, temporal_deviation


def cases(sample: Sample) -> Iterator[Case]:
    yield Case(temporal_deviation, (*sample.pair(), 3), rtol=1e-12)
    yield Case(smoothed_change, (*sample.pair(), sample.depth), rtol=1e-6)
